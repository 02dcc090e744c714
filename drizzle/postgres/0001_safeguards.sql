CREATE TABLE "trade_volumes" (
	"trader" text NOT NULL,
	"minute" bigint NOT NULL,
	"micros" bigint NOT NULL,
	CONSTRAINT "trade_volumes_trader_minute_pk" PRIMARY KEY("trader","minute")
);
--> statement-breakpoint
CREATE TABLE "sender_keys" (
	"chain_id" bigint NOT NULL,
	"address" text NOT NULL,
	CONSTRAINT "sender_keys_chain_id_address_pk" PRIMARY KEY("chain_id","address")
);
--> statement-breakpoint
CREATE TABLE "gas_losses" (
	"seq" bigserial PRIMARY KEY NOT NULL,
	"action_id" text NOT NULL,
	"owner" text NOT NULL,
	"chain_id" bigint NOT NULL,
	"project_id" text,
	"payer" text,
	"plain" boolean NOT NULL,
	"gas" bigint NOT NULL,
	"wei" numeric(78, 0) NOT NULL,
	"micros" bigint NOT NULL,
	"at" bigint NOT NULL,
	CONSTRAINT "gas_losses_action_id_unique" UNIQUE("action_id")
);
--> statement-breakpoint
CREATE TABLE "key_refills" (
	"owner" text PRIMARY KEY NOT NULL,
	"chain_id" bigint NOT NULL,
	"wei" numeric(78, 0) NOT NULL,
	"micros" bigint NOT NULL,
	"created_at" bigint NOT NULL
);
--> statement-breakpoint
CREATE TABLE "deposit_departures" (
	"seq" bigserial PRIMARY KEY NOT NULL,
	"chain_id" bigint NOT NULL,
	"account" text NOT NULL,
	"tx_hash" text NOT NULL,
	"token" text NOT NULL,
	"amount" numeric(78, 0) NOT NULL,
	"block_number" bigint NOT NULL
);
--> statement-breakpoint
CREATE TABLE "across_searches" (
	"chain_id" bigint PRIMARY KEY NOT NULL,
	"ranges" text NOT NULL,
	"started_at" bigint NOT NULL
);
--> statement-breakpoint
CREATE TABLE "across_refunds" (
	"chain_id" bigint NOT NULL,
	"block_number" bigint NOT NULL,
	"log_index" bigint NOT NULL,
	"owner" text NOT NULL,
	"token" text NOT NULL,
	"amount" numeric(78, 0) NOT NULL,
	"kind" text NOT NULL,
	"tx_hash" text NOT NULL,
	"recorded_at" bigint NOT NULL,
	CONSTRAINT "across_refunds_chain_id_owner_block_number_log_index_pk" PRIMARY KEY("chain_id","owner","block_number","log_index")
);
--> statement-breakpoint
CREATE TABLE "recovered" (
	"chain_id" bigint NOT NULL,
	"id" text NOT NULL,
	"kind" text NOT NULL,
	"tx_hash" text NOT NULL,
	"block_number" bigint NOT NULL,
	"recorded_at" bigint NOT NULL,
	CONSTRAINT "recovered_chain_id_id_pk" PRIMARY KEY("chain_id","id")
);
--> statement-breakpoint
CREATE TABLE "book_entries" (
	"seq" bigserial PRIMARY KEY NOT NULL,
	"chain_id" bigint NOT NULL,
	"block_number" bigint NOT NULL,
	"at" bigint NOT NULL,
	"tx_hash" text,
	"kind" text NOT NULL,
	"token" text NOT NULL,
	"amount" numeric(78, 0) NOT NULL,
	"party" text,
	"owner" text
);
--> statement-breakpoint
CREATE TABLE "book_checkpoints" (
	"chain_id" bigint NOT NULL,
	"block_number" bigint NOT NULL,
	"block_hash" text NOT NULL,
	"at" bigint NOT NULL,
	"treasury_owner" text NOT NULL,
	"balances" text NOT NULL,
	CONSTRAINT "book_checkpoints_chain_id_block_number_pk" PRIMARY KEY("chain_id","block_number")
);
--> statement-breakpoint
CREATE TABLE "adopted_transactions" (
	"tx_hash" text PRIMARY KEY NOT NULL
);
--> statement-breakpoint
ALTER TABLE "intents" ADD COLUMN "trade_counted" boolean DEFAULT false NOT NULL;--> statement-breakpoint
ALTER TABLE "actions" ADD COLUMN "drop_reason" text;--> statement-breakpoint
ALTER TABLE "actions" ADD COLUMN "close_gas" bigint;--> statement-breakpoint
ALTER TABLE "actions" ADD COLUMN "plain" boolean;--> statement-breakpoint
ALTER TABLE "app_fee_withdrawals" ADD COLUMN "number" bigint;--> statement-breakpoint
ALTER TABLE "app_fee_withdrawals" ADD COLUMN "payment_id" text;--> statement-breakpoint
ALTER TABLE "deposit_accounts" ADD COLUMN "active_at" bigint;--> statement-breakpoint
ALTER TABLE "deposit_cursors" ADD COLUMN "set_aside" text;--> statement-breakpoint
CREATE INDEX "trade_volumes_minute" ON "trade_volumes" USING btree ("minute");--> statement-breakpoint
CREATE INDEX "gas_losses_at" ON "gas_losses" USING btree ("at");--> statement-breakpoint
CREATE INDEX "gas_losses_owner" ON "gas_losses" USING btree ("owner");--> statement-breakpoint
CREATE INDEX "key_refills_chain" ON "key_refills" USING btree ("chain_id","created_at");--> statement-breakpoint
CREATE INDEX "deposit_departures_account" ON "deposit_departures" USING btree ("account","chain_id","block_number");--> statement-breakpoint
CREATE INDEX "deposit_departures_block" ON "deposit_departures" USING btree ("chain_id","block_number");--> statement-breakpoint
CREATE INDEX "across_refunds_recorded" ON "across_refunds" USING btree ("recorded_at");--> statement-breakpoint
CREATE INDEX "book_entries_block" ON "book_entries" USING btree ("chain_id","block_number");--> statement-breakpoint
CREATE INDEX "book_entries_at" ON "book_entries" USING btree ("at");--> statement-breakpoint
CREATE INDEX "deposit_accounts_active" ON "deposit_accounts" USING btree ("active_at");