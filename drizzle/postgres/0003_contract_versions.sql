ALTER TABLE "wallet_accounts" ADD COLUMN "contract_version" bigint DEFAULT 1 NOT NULL;--> statement-breakpoint
ALTER TABLE "deposit_accounts" ADD COLUMN "contract_version" bigint DEFAULT 1 NOT NULL;