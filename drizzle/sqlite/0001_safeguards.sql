CREATE TABLE `trade_volumes` (
	`trader` text NOT NULL,
	`minute` integer NOT NULL,
	`micros` integer NOT NULL,
	PRIMARY KEY(`trader`, `minute`)
);
--> statement-breakpoint
CREATE INDEX `trade_volumes_minute` ON `trade_volumes` (`minute`);--> statement-breakpoint
CREATE TABLE `sender_keys` (
	`chain_id` integer NOT NULL,
	`address` text NOT NULL,
	PRIMARY KEY(`chain_id`, `address`)
);
--> statement-breakpoint
CREATE TABLE `gas_losses` (
	`seq` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`action_id` text NOT NULL,
	`owner` text NOT NULL,
	`chain_id` integer NOT NULL,
	`project_id` text,
	`payer` text,
	`plain` integer NOT NULL,
	`gas` integer NOT NULL,
	`wei` text NOT NULL,
	`micros` integer NOT NULL,
	`at` integer NOT NULL
);
--> statement-breakpoint
CREATE UNIQUE INDEX `gas_losses_action_id_unique` ON `gas_losses` (`action_id`);--> statement-breakpoint
CREATE INDEX `gas_losses_at` ON `gas_losses` (`at`);--> statement-breakpoint
CREATE INDEX `gas_losses_owner` ON `gas_losses` (`owner`);--> statement-breakpoint
CREATE TABLE `key_refills` (
	`owner` text PRIMARY KEY NOT NULL,
	`chain_id` integer NOT NULL,
	`wei` text NOT NULL,
	`micros` integer NOT NULL,
	`created_at` integer NOT NULL
);
--> statement-breakpoint
CREATE INDEX `key_refills_chain` ON `key_refills` (`chain_id`,`created_at`);--> statement-breakpoint
CREATE TABLE `deposit_departures` (
	`seq` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`chain_id` integer NOT NULL,
	`account` text NOT NULL,
	`tx_hash` text NOT NULL,
	`token` text NOT NULL,
	`amount` text NOT NULL,
	`block_number` integer NOT NULL
);
--> statement-breakpoint
CREATE INDEX `deposit_departures_account` ON `deposit_departures` (`account`,`chain_id`,`block_number`);--> statement-breakpoint
CREATE INDEX `deposit_departures_block` ON `deposit_departures` (`chain_id`,`block_number`);--> statement-breakpoint
CREATE TABLE `across_searches` (
	`chain_id` integer PRIMARY KEY NOT NULL,
	`ranges` text NOT NULL,
	`started_at` integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE `across_refunds` (
	`chain_id` integer NOT NULL,
	`block_number` integer NOT NULL,
	`log_index` integer NOT NULL,
	`owner` text NOT NULL,
	`token` text NOT NULL,
	`amount` text NOT NULL,
	`kind` text NOT NULL,
	`tx_hash` text NOT NULL,
	`recorded_at` integer NOT NULL,
	PRIMARY KEY(`chain_id`, `owner`, `block_number`, `log_index`)
);
--> statement-breakpoint
CREATE INDEX `across_refunds_recorded` ON `across_refunds` (`recorded_at`);--> statement-breakpoint
CREATE TABLE `recovered` (
	`chain_id` integer NOT NULL,
	`id` text NOT NULL,
	`kind` text NOT NULL,
	`tx_hash` text NOT NULL,
	`block_number` integer NOT NULL,
	`recorded_at` integer NOT NULL,
	PRIMARY KEY(`chain_id`, `id`)
);
--> statement-breakpoint
CREATE TABLE `book_entries` (
	`seq` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`chain_id` integer NOT NULL,
	`block_number` integer NOT NULL,
	`at` integer NOT NULL,
	`tx_hash` text,
	`kind` text NOT NULL,
	`token` text NOT NULL,
	`amount` text NOT NULL,
	`party` text,
	`owner` text
);
--> statement-breakpoint
CREATE INDEX `book_entries_block` ON `book_entries` (`chain_id`,`block_number`);--> statement-breakpoint
CREATE INDEX `book_entries_at` ON `book_entries` (`at`);--> statement-breakpoint
CREATE TABLE `book_checkpoints` (
	`chain_id` integer NOT NULL,
	`block_number` integer NOT NULL,
	`block_hash` text NOT NULL,
	`at` integer NOT NULL,
	`treasury_owner` text NOT NULL,
	`balances` text NOT NULL,
	PRIMARY KEY(`chain_id`, `block_number`)
);
--> statement-breakpoint
CREATE TABLE `adopted_transactions` (
	`tx_hash` text PRIMARY KEY NOT NULL
);
--> statement-breakpoint
ALTER TABLE `intents` ADD `trade_counted` integer DEFAULT false NOT NULL;--> statement-breakpoint
ALTER TABLE `actions` ADD `drop_reason` text;--> statement-breakpoint
ALTER TABLE `actions` ADD `close_gas` integer;--> statement-breakpoint
ALTER TABLE `actions` ADD `plain` integer;--> statement-breakpoint
ALTER TABLE `app_fee_withdrawals` ADD `number` integer;--> statement-breakpoint
ALTER TABLE `app_fee_withdrawals` ADD `payment_id` text;--> statement-breakpoint
ALTER TABLE `deposit_accounts` ADD `active_at` integer;--> statement-breakpoint
CREATE INDEX `deposit_accounts_active` ON `deposit_accounts` (`active_at`);--> statement-breakpoint
ALTER TABLE `deposit_cursors` ADD `set_aside` text;