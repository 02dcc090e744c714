ALTER TABLE `app_fee_withdrawals` ADD `number` integer;--> statement-breakpoint
ALTER TABLE `app_fee_withdrawals` ADD `payment_id` text;