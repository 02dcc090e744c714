ALTER TABLE `wallet_accounts` ADD `contract_version` integer DEFAULT 1 NOT NULL;--> statement-breakpoint
ALTER TABLE `deposit_accounts` ADD `contract_version` integer DEFAULT 1 NOT NULL;