CREATE TABLE `projects` (
	`id` text PRIMARY KEY NOT NULL,
	`name` text NOT NULL,
	`sponsor_budget_micros` integer DEFAULT 0 NOT NULL,
	`app_fees_pending_micros` integer DEFAULT 0 NOT NULL,
	`app_fees_withdrawable_micros` integer DEFAULT 0 NOT NULL,
	`payout_address` text,
	`created_at` integer NOT NULL
);
--> statement-breakpoint
CREATE UNIQUE INDEX `projects_name_unique` ON `projects` (`name`);--> statement-breakpoint
CREATE TABLE `api_keys` (
	`id` text PRIMARY KEY NOT NULL,
	`project_id` text NOT NULL,
	`hash` text NOT NULL,
	`label` text NOT NULL,
	`scopes` text NOT NULL,
	`created_at` integer NOT NULL,
	`revoked_at` integer,
	FOREIGN KEY (`project_id`) REFERENCES `projects`(`id`) ON UPDATE no action ON DELETE no action
);
--> statement-breakpoint
CREATE UNIQUE INDEX `api_keys_hash_unique` ON `api_keys` (`hash`);--> statement-breakpoint
CREATE INDEX `api_keys_project` ON `api_keys` (`project_id`);--> statement-breakpoint
CREATE TABLE `settings` (
	`name` text PRIMARY KEY NOT NULL,
	`value` text NOT NULL
);
--> statement-breakpoint
CREATE TABLE `quotes` (
	`id` text PRIMARY KEY NOT NULL,
	`project_id` text NOT NULL,
	`expires_at` integer NOT NULL,
	`route` text NOT NULL
);
--> statement-breakpoint
CREATE INDEX `quotes_expiry` ON `quotes` (`expires_at`);--> statement-breakpoint
CREATE TABLE `intents` (
	`seq` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`id` text NOT NULL,
	`project_id` text NOT NULL,
	`account` text NOT NULL,
	`recipient` text NOT NULL,
	`destination_chain_id` integer NOT NULL,
	`layer` text NOT NULL,
	`value_micros` integer NOT NULL,
	`margin_micros` integer NOT NULL,
	`status` text NOT NULL,
	`progress` text NOT NULL,
	`version` integer NOT NULL,
	`created_at` integer NOT NULL,
	`updated_at` integer NOT NULL,
	`filled_at` integer
);
--> statement-breakpoint
CREATE UNIQUE INDEX `intents_id_unique` ON `intents` (`id`);--> statement-breakpoint
CREATE INDEX `intents_status` ON `intents` (`status`,`seq`);--> statement-breakpoint
CREATE INDEX `intents_project` ON `intents` (`project_id`,`seq`);--> statement-breakpoint
CREATE INDEX `intents_account` ON `intents` (`account`,`seq`);--> statement-breakpoint
CREATE INDEX `intents_recipient` ON `intents` (`recipient`,`seq`);--> statement-breakpoint
CREATE INDEX `intents_created` ON `intents` (`created_at`);--> statement-breakpoint
CREATE TABLE `intent_orders` (
	`id` text PRIMARY KEY NOT NULL,
	`route` text NOT NULL,
	`funding` text NOT NULL
);
--> statement-breakpoint
CREATE TABLE `intent_history` (
	`intent_id` text NOT NULL,
	`version` integer NOT NULL,
	`progress` text NOT NULL,
	`at` integer NOT NULL,
	PRIMARY KEY(`intent_id`, `version`)
);
--> statement-breakpoint
CREATE TABLE `reservations` (
	`owner` text NOT NULL,
	`chain_id` integer NOT NULL,
	`holder` text NOT NULL,
	`token` text NOT NULL,
	`amount` text NOT NULL,
	`spent_at_block` integer NOT NULL,
	`closed_at` integer,
	PRIMARY KEY(`owner`, `chain_id`, `holder`, `token`)
);
--> statement-breakpoint
CREATE INDEX `reservations_holding` ON `reservations` (`holder`,`chain_id`,`spent_at_block`);--> statement-breakpoint
CREATE TABLE `actions` (
	`seq` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`id` text NOT NULL,
	`owner` text NOT NULL,
	`name` text NOT NULL,
	`chain_id` integer NOT NULL,
	`state` text NOT NULL,
	`revision` integer DEFAULT 0 NOT NULL,
	`expires_at` integer,
	`outcome` text,
	`tx_hash` text,
	`created_at` integer NOT NULL,
	`payload` text
);
--> statement-breakpoint
CREATE UNIQUE INDEX `actions_id_unique` ON `actions` (`id`);--> statement-breakpoint
CREATE INDEX `actions_owner` ON `actions` (`owner`);--> statement-breakpoint
CREATE INDEX `actions_queue` ON `actions` (`state`,`chain_id`,`seq`);--> statement-breakpoint
CREATE INDEX `actions_tx_hash` ON `actions` (`tx_hash`);--> statement-breakpoint
CREATE TABLE `transactions` (
	`chain_id` integer NOT NULL,
	`sender` text NOT NULL,
	`nonce` integer NOT NULL,
	`actions` text NOT NULL,
	`signed_at_block` integer NOT NULL,
	`inclusion` text,
	`version` integer NOT NULL,
	`attempts` text NOT NULL,
	PRIMARY KEY(`chain_id`, `sender`, `nonce`)
);
