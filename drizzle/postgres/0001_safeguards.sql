ALTER TABLE "app_fee_withdrawals" ADD COLUMN "number" bigint;--> statement-breakpoint
ALTER TABLE "app_fee_withdrawals" ADD COLUMN "payment_id" text;