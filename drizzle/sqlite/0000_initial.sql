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
CREATE TABLE `intent_rollups` (
	`starts_at` integer PRIMARY KEY NOT NULL,
	`unfinished` integer NOT NULL,
	`completed` integer NOT NULL,
	`failed` integer NOT NULL,
	`volume_micros` integer NOT NULL,
	`margin_micros` integer NOT NULL,
	`fills` integer NOT NULL,
	`total_fill_ms` integer NOT NULL,
	`slowest_fill_ms` integer NOT NULL
);
--> statement-breakpoint
CREATE INDEX `intent_rollups_unfinished` ON `intent_rollups` (`starts_at`) WHERE unfinished > 0;--> statement-breakpoint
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
--> statement-breakpoint
CREATE TABLE `app_fee_withdrawals` (
	`seq` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`id` text NOT NULL,
	`project_id` text NOT NULL,
	`status` text NOT NULL,
	`value_micros` integer NOT NULL,
	`chain_id` integer NOT NULL,
	`treasury` text NOT NULL,
	`token` text NOT NULL,
	`amount` text NOT NULL,
	`payout_address` text NOT NULL,
	`tx_hash` text,
	`failure_reason` text,
	`created_at` integer NOT NULL
);
--> statement-breakpoint
CREATE UNIQUE INDEX `app_fee_withdrawals_id_unique` ON `app_fee_withdrawals` (`id`);--> statement-breakpoint
CREATE INDEX `app_fee_withdrawals_project` ON `app_fee_withdrawals` (`project_id`,`seq`);--> statement-breakpoint
CREATE INDEX `app_fee_withdrawals_status` ON `app_fee_withdrawals` (`status`,`project_id`);--> statement-breakpoint
CREATE TABLE `wallet_accounts` (
	`seq` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`id` text NOT NULL,
	`project_id` text NOT NULL,
	`address` text NOT NULL,
	`signer` text NOT NULL,
	`salt` text
);
--> statement-breakpoint
CREATE UNIQUE INDEX `wallet_accounts_id` ON `wallet_accounts` (`project_id`,`id`);--> statement-breakpoint
CREATE UNIQUE INDEX `wallet_accounts_address` ON `wallet_accounts` (`project_id`,`address`);--> statement-breakpoint
CREATE INDEX `wallet_accounts_signer` ON `wallet_accounts` (`project_id`,`signer`,`seq`);--> statement-breakpoint
CREATE TABLE `wallet_sessions` (
	`seq` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`id` text NOT NULL,
	`project_id` text NOT NULL,
	`chain_id` integer NOT NULL,
	`account` text NOT NULL,
	`session` text NOT NULL
);
--> statement-breakpoint
CREATE UNIQUE INDEX `wallet_sessions_id_unique` ON `wallet_sessions` (`id`);--> statement-breakpoint
CREATE INDEX `wallet_sessions_account` ON `wallet_sessions` (`account`,`chain_id`,`seq`);--> statement-breakpoint
CREATE TABLE `wallet_calls` (
	`id` text PRIMARY KEY NOT NULL,
	`project_id` text NOT NULL,
	`chain_id` integer NOT NULL,
	`sender` text NOT NULL,
	`type` text NOT NULL,
	`state` text NOT NULL,
	`expires_at` integer NOT NULL,
	`sweep_at` integer,
	`version` integer NOT NULL,
	`hold` text,
	`progress` text NOT NULL,
	`plan` text NOT NULL
);
--> statement-breakpoint
CREATE INDEX `wallet_calls_state` ON `wallet_calls` (`state`);--> statement-breakpoint
CREATE INDEX `wallet_calls_sweep` ON `wallet_calls` (`chain_id`,`sweep_at`);--> statement-breakpoint
CREATE INDEX `wallet_calls_sender` ON `wallet_calls` (`sender`,`type`);--> statement-breakpoint
CREATE TABLE `wallet_nonces` (
	`chain_id` integer NOT NULL,
	`sender` text NOT NULL,
	`nonce` text NOT NULL,
	PRIMARY KEY(`chain_id`, `sender`, `nonce`)
);
--> statement-breakpoint
CREATE TABLE `paymaster_policies` (
	`id` text PRIMARY KEY NOT NULL,
	`project_id` text NOT NULL,
	`name` text NOT NULL,
	`active` integer NOT NULL,
	`per_operation_micros` integer,
	`per_sender_micros` integer,
	`total_micros` integer NOT NULL,
	`chain_ids` text,
	`contracts` text,
	`spent_micros` integer DEFAULT 0 NOT NULL,
	`held_micros` integer DEFAULT 0 NOT NULL,
	`created_at` integer NOT NULL
);
--> statement-breakpoint
CREATE INDEX `paymaster_policies_project` ON `paymaster_policies` (`project_id`);--> statement-breakpoint
CREATE TABLE `paymaster_senders` (
	`policy_id` text NOT NULL,
	`sender` text NOT NULL,
	`used_micros` integer NOT NULL,
	PRIMARY KEY(`policy_id`, `sender`)
);
--> statement-breakpoint
CREATE TABLE `paymaster_refills` (
	`chain_id` integer PRIMARY KEY NOT NULL,
	`owner` text NOT NULL
);
--> statement-breakpoint
CREATE TABLE `deposit_policies` (
	`project_id` text PRIMARY KEY NOT NULL,
	`policy` text NOT NULL
);
--> statement-breakpoint
CREATE TABLE `deposit_accounts` (
	`seq` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`address` text NOT NULL,
	`project_id` text NOT NULL,
	`salt` text NOT NULL,
	`target` text NOT NULL,
	`created_at` integer NOT NULL
);
--> statement-breakpoint
CREATE UNIQUE INDEX `deposit_accounts_address_unique` ON `deposit_accounts` (`address`);--> statement-breakpoint
CREATE TABLE `deposit_cursors` (
	`chain_id` integer PRIMARY KEY NOT NULL,
	`checkpoints` text NOT NULL,
	`opened_seq` integer NOT NULL,
	`checked_seq` integer NOT NULL,
	`version` integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE `deposits` (
	`seq` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`id` text NOT NULL,
	`project_id` text NOT NULL,
	`account` text NOT NULL,
	`recipient` text NOT NULL,
	`chain_id` integer NOT NULL,
	`transfer_key` text NOT NULL,
	`tx_hash` text NOT NULL,
	`token` text NOT NULL,
	`amount` text NOT NULL,
	`sender` text NOT NULL,
	`block_number` integer NOT NULL,
	`block_hash` text,
	`permit_key` text,
	`target_chain_id` integer NOT NULL,
	`target_token` text NOT NULL,
	`status` text NOT NULL,
	`is_spam` integer NOT NULL,
	`awaits` text,
	`due_at` integer,
	`intent_id` text,
	`intent_version` integer NOT NULL,
	`spent_at_block` integer,
	`value_micros` integer NOT NULL,
	`detail` text NOT NULL,
	`created_at` integer NOT NULL,
	`completed_at` integer,
	`version` integer NOT NULL
);
--> statement-breakpoint
CREATE UNIQUE INDEX `deposits_id_unique` ON `deposits` (`id`);--> statement-breakpoint
CREATE UNIQUE INDEX `deposits_permit_key_unique` ON `deposits` (`permit_key`);--> statement-breakpoint
CREATE UNIQUE INDEX `deposits_transfer` ON `deposits` (`chain_id`,`transfer_key`);--> statement-breakpoint
CREATE INDEX `deposits_block` ON `deposits` (`chain_id`,`block_number`);--> statement-breakpoint
CREATE INDEX `deposits_due` ON `deposits` (`due_at`);--> statement-breakpoint
CREATE INDEX `deposits_awaits` ON `deposits` (`awaits`);--> statement-breakpoint
CREATE INDEX `deposits_project` ON `deposits` (`project_id`,`seq`);--> statement-breakpoint
CREATE INDEX `deposits_status` ON `deposits` (`status`,`seq`);--> statement-breakpoint
CREATE INDEX `deposits_account` ON `deposits` (`account`,`seq`);--> statement-breakpoint
CREATE INDEX `deposits_recipient` ON `deposits` (`recipient`,`seq`);--> statement-breakpoint
CREATE INDEX `deposits_tx` ON `deposits` (`tx_hash`);--> statement-breakpoint
CREATE INDEX `deposits_completed` ON `deposits` (`project_id`,`completed_at`);--> statement-breakpoint
CREATE TABLE `webhook_endpoints` (
	`id` text PRIMARY KEY NOT NULL,
	`project_id` text NOT NULL,
	`kind` text NOT NULL,
	`url` text,
	`filter` text NOT NULL,
	`keys` text NOT NULL,
	`retiring` text,
	`created_at` integer NOT NULL
);
--> statement-breakpoint
CREATE INDEX `webhook_endpoints_project` ON `webhook_endpoints` (`project_id`);--> statement-breakpoint
CREATE TABLE `webhook_events` (
	`id` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`project_id` text NOT NULL,
	`type` text NOT NULL,
	`json` text NOT NULL,
	`test` integer NOT NULL,
	`stream` text NOT NULL,
	`subject` text NOT NULL,
	`deposit_id` text,
	`created_at` integer NOT NULL
);
--> statement-breakpoint
CREATE INDEX `webhook_events_project` ON `webhook_events` (`project_id`,`id`);--> statement-breakpoint
CREATE INDEX `webhook_events_type` ON `webhook_events` (`project_id`,`type`,`id`);--> statement-breakpoint
CREATE INDEX `webhook_events_created` ON `webhook_events` (`created_at`);--> statement-breakpoint
CREATE TABLE `webhook_deliveries` (
	`id` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`event_id` integer NOT NULL,
	`endpoint_id` text NOT NULL,
	`stream` text NOT NULL,
	`status` text NOT NULL,
	`due_at` integer,
	`attempts` integer DEFAULT 0 NOT NULL,
	`failures` integer DEFAULT 0 NOT NULL,
	`version` integer DEFAULT 0 NOT NULL,
	`last_error` text,
	`delivered_at` integer
);
--> statement-breakpoint
CREATE UNIQUE INDEX `webhook_deliveries_event` ON `webhook_deliveries` (`event_id`,`endpoint_id`);--> statement-breakpoint
CREATE INDEX `webhook_deliveries_due` ON `webhook_deliveries` (`endpoint_id`,`due_at`,`id`) WHERE due_at is not null;--> statement-breakpoint
CREATE INDEX `webhook_deliveries_stream` ON `webhook_deliveries` (`stream`,`endpoint_id`,`event_id`) WHERE status = 'pending';--> statement-breakpoint
CREATE INDEX `webhook_deliveries_pending` ON `webhook_deliveries` (`id`) WHERE status = 'pending';--> statement-breakpoint
CREATE INDEX `webhook_deliveries_failed` ON `webhook_deliveries` (`id`) WHERE status = 'failed';--> statement-breakpoint
CREATE TABLE `transfers` (
	`seq` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`id` text NOT NULL,
	`plan` text NOT NULL,
	`status` text NOT NULL,
	`progress` text NOT NULL,
	`version` integer NOT NULL,
	`created_at` integer NOT NULL
);
--> statement-breakpoint
CREATE UNIQUE INDEX `transfers_id_unique` ON `transfers` (`id`);--> statement-breakpoint
CREATE INDEX `transfers_status` ON `transfers` (`status`,`seq`);