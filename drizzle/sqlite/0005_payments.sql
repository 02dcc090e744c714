CREATE TABLE `payments` (
	`fill_id` text PRIMARY KEY NOT NULL,
	`project_id` text NOT NULL,
	`chain_id` integer NOT NULL,
	`contract_version` integer NOT NULL,
	`from_block` integer NOT NULL,
	`deadline` integer NOT NULL,
	`paid` text,
	`route` text NOT NULL
);
--> statement-breakpoint
CREATE INDEX `payments_block` ON `payments` (`chain_id`,`from_block`);--> statement-breakpoint
CREATE INDEX `payments_deadline` ON `payments` (`chain_id`,`deadline`);--> statement-breakpoint
CREATE INDEX `payments_found` ON `payments` (`deadline`) WHERE paid is not null;