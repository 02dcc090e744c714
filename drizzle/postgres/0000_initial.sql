CREATE TABLE "projects" (
	"id" text PRIMARY KEY NOT NULL,
	"name" text NOT NULL,
	"sponsor_budget_micros" bigint DEFAULT 0 NOT NULL,
	"app_fees_pending_micros" bigint DEFAULT 0 NOT NULL,
	"app_fees_withdrawable_micros" bigint DEFAULT 0 NOT NULL,
	"payout_address" text,
	"created_at" bigint NOT NULL,
	CONSTRAINT "projects_name_unique" UNIQUE("name")
);
--> statement-breakpoint
CREATE TABLE "api_keys" (
	"id" text PRIMARY KEY NOT NULL,
	"project_id" text NOT NULL,
	"hash" text NOT NULL,
	"label" text NOT NULL,
	"scopes" text NOT NULL,
	"created_at" bigint NOT NULL,
	"revoked_at" bigint,
	CONSTRAINT "api_keys_hash_unique" UNIQUE("hash")
);
--> statement-breakpoint
CREATE TABLE "settings" (
	"name" text PRIMARY KEY NOT NULL,
	"value" text NOT NULL
);
--> statement-breakpoint
CREATE TABLE "quotes" (
	"id" text PRIMARY KEY NOT NULL,
	"project_id" text NOT NULL,
	"expires_at" bigint NOT NULL,
	"route" text NOT NULL
);
--> statement-breakpoint
CREATE TABLE "intents" (
	"seq" bigserial PRIMARY KEY NOT NULL,
	"id" text NOT NULL,
	"project_id" text NOT NULL,
	"account" text NOT NULL,
	"recipient" text NOT NULL,
	"destination_chain_id" bigint NOT NULL,
	"layer" text NOT NULL,
	"value_micros" bigint NOT NULL,
	"margin_micros" bigint NOT NULL,
	"status" text NOT NULL,
	"progress" text NOT NULL,
	"version" bigint NOT NULL,
	"created_at" bigint NOT NULL,
	"updated_at" bigint NOT NULL,
	"filled_at" bigint,
	CONSTRAINT "intents_id_unique" UNIQUE("id")
);
--> statement-breakpoint
CREATE TABLE "intent_orders" (
	"id" text PRIMARY KEY NOT NULL,
	"route" text NOT NULL,
	"funding" text NOT NULL
);
--> statement-breakpoint
CREATE TABLE "intent_history" (
	"intent_id" text NOT NULL,
	"version" bigint NOT NULL,
	"progress" text NOT NULL,
	"at" bigint NOT NULL,
	CONSTRAINT "intent_history_intent_id_version_pk" PRIMARY KEY("intent_id","version")
);
--> statement-breakpoint
CREATE TABLE "reservations" (
	"owner" text NOT NULL,
	"chain_id" bigint NOT NULL,
	"holder" text NOT NULL,
	"token" text NOT NULL,
	"amount" numeric(78, 0) NOT NULL,
	"spent_at_block" bigint NOT NULL,
	"closed_at" bigint,
	CONSTRAINT "reservations_owner_chain_id_holder_token_pk" PRIMARY KEY("owner","chain_id","holder","token")
);
--> statement-breakpoint
CREATE TABLE "intent_rollups" (
	"starts_at" bigint PRIMARY KEY NOT NULL,
	"unfinished" bigint NOT NULL,
	"completed" bigint NOT NULL,
	"failed" bigint NOT NULL,
	"volume_micros" bigint NOT NULL,
	"margin_micros" bigint NOT NULL,
	"fills" bigint NOT NULL,
	"total_fill_ms" bigint NOT NULL,
	"slowest_fill_ms" bigint NOT NULL
);
--> statement-breakpoint
CREATE TABLE "actions" (
	"seq" bigserial PRIMARY KEY NOT NULL,
	"id" text NOT NULL,
	"owner" text NOT NULL,
	"name" text NOT NULL,
	"chain_id" bigint NOT NULL,
	"state" text NOT NULL,
	"revision" bigint DEFAULT 0 NOT NULL,
	"expires_at" bigint,
	"outcome" text,
	"tx_hash" text,
	"created_at" bigint NOT NULL,
	"payload" text,
	CONSTRAINT "actions_id_unique" UNIQUE("id")
);
--> statement-breakpoint
CREATE TABLE "transactions" (
	"chain_id" bigint NOT NULL,
	"sender" text NOT NULL,
	"nonce" bigint NOT NULL,
	"actions" text NOT NULL,
	"signed_at_block" bigint NOT NULL,
	"inclusion" text,
	"version" bigint NOT NULL,
	"attempts" text NOT NULL,
	CONSTRAINT "transactions_chain_id_sender_nonce_pk" PRIMARY KEY("chain_id","sender","nonce")
);
--> statement-breakpoint
CREATE TABLE "app_fee_withdrawals" (
	"seq" bigserial PRIMARY KEY NOT NULL,
	"id" text NOT NULL,
	"project_id" text NOT NULL,
	"status" text NOT NULL,
	"value_micros" bigint NOT NULL,
	"chain_id" bigint NOT NULL,
	"treasury" text NOT NULL,
	"token" text NOT NULL,
	"amount" numeric(78, 0) NOT NULL,
	"payout_address" text NOT NULL,
	"tx_hash" text,
	"failure_reason" text,
	"created_at" bigint NOT NULL,
	CONSTRAINT "app_fee_withdrawals_id_unique" UNIQUE("id")
);
--> statement-breakpoint
CREATE TABLE "wallet_accounts" (
	"seq" bigserial PRIMARY KEY NOT NULL,
	"id" text NOT NULL,
	"project_id" text NOT NULL,
	"address" text NOT NULL,
	"signer" text NOT NULL,
	"salt" text
);
--> statement-breakpoint
CREATE TABLE "wallet_sessions" (
	"seq" bigserial PRIMARY KEY NOT NULL,
	"id" text NOT NULL,
	"project_id" text NOT NULL,
	"chain_id" bigint NOT NULL,
	"account" text NOT NULL,
	"session" text NOT NULL,
	CONSTRAINT "wallet_sessions_id_unique" UNIQUE("id")
);
--> statement-breakpoint
CREATE TABLE "wallet_calls" (
	"id" text PRIMARY KEY NOT NULL,
	"project_id" text NOT NULL,
	"chain_id" bigint NOT NULL,
	"sender" text NOT NULL,
	"type" text NOT NULL,
	"state" text NOT NULL,
	"expires_at" bigint NOT NULL,
	"sweep_at" bigint,
	"version" bigint NOT NULL,
	"hold" text,
	"progress" text NOT NULL,
	"plan" text NOT NULL
);
--> statement-breakpoint
CREATE TABLE "wallet_nonces" (
	"chain_id" bigint NOT NULL,
	"sender" text NOT NULL,
	"nonce" numeric(78, 0) NOT NULL,
	CONSTRAINT "wallet_nonces_chain_id_sender_nonce_pk" PRIMARY KEY("chain_id","sender","nonce")
);
--> statement-breakpoint
CREATE TABLE "paymaster_policies" (
	"id" text PRIMARY KEY NOT NULL,
	"project_id" text NOT NULL,
	"name" text NOT NULL,
	"active" boolean NOT NULL,
	"per_operation_micros" bigint,
	"per_sender_micros" bigint,
	"total_micros" bigint NOT NULL,
	"chain_ids" text,
	"contracts" text,
	"spent_micros" bigint DEFAULT 0 NOT NULL,
	"held_micros" bigint DEFAULT 0 NOT NULL,
	"created_at" bigint NOT NULL
);
--> statement-breakpoint
CREATE TABLE "paymaster_senders" (
	"policy_id" text NOT NULL,
	"sender" text NOT NULL,
	"used_micros" bigint NOT NULL,
	CONSTRAINT "paymaster_senders_policy_id_sender_pk" PRIMARY KEY("policy_id","sender")
);
--> statement-breakpoint
CREATE TABLE "paymaster_refills" (
	"chain_id" bigint PRIMARY KEY NOT NULL,
	"owner" text NOT NULL
);
--> statement-breakpoint
CREATE TABLE "deposit_policies" (
	"project_id" text PRIMARY KEY NOT NULL,
	"policy" text NOT NULL
);
--> statement-breakpoint
CREATE TABLE "deposit_accounts" (
	"seq" bigserial PRIMARY KEY NOT NULL,
	"address" text NOT NULL,
	"project_id" text NOT NULL,
	"salt" text NOT NULL,
	"target" text NOT NULL,
	"created_at" bigint NOT NULL,
	CONSTRAINT "deposit_accounts_address_unique" UNIQUE("address")
);
--> statement-breakpoint
CREATE TABLE "deposit_cursors" (
	"chain_id" bigint PRIMARY KEY NOT NULL,
	"checkpoints" text NOT NULL,
	"opened_seq" bigint NOT NULL,
	"checked_seq" bigint NOT NULL,
	"version" bigint NOT NULL
);
--> statement-breakpoint
CREATE TABLE "deposits" (
	"seq" bigserial PRIMARY KEY NOT NULL,
	"id" text NOT NULL,
	"project_id" text NOT NULL,
	"account" text NOT NULL,
	"recipient" text NOT NULL,
	"chain_id" bigint NOT NULL,
	"transfer_key" text NOT NULL,
	"tx_hash" text NOT NULL,
	"token" text NOT NULL,
	"amount" numeric(78, 0) NOT NULL,
	"sender" text NOT NULL,
	"block_number" bigint NOT NULL,
	"block_hash" text,
	"permit_key" text,
	"target_chain_id" bigint NOT NULL,
	"target_token" text NOT NULL,
	"status" text NOT NULL,
	"is_spam" boolean NOT NULL,
	"awaits" text,
	"due_at" bigint,
	"intent_id" text,
	"intent_version" bigint NOT NULL,
	"spent_at_block" bigint,
	"value_micros" bigint NOT NULL,
	"detail" text NOT NULL,
	"created_at" bigint NOT NULL,
	"completed_at" bigint,
	"version" bigint NOT NULL,
	CONSTRAINT "deposits_id_unique" UNIQUE("id"),
	CONSTRAINT "deposits_permit_key_unique" UNIQUE("permit_key")
);
--> statement-breakpoint
CREATE TABLE "webhook_endpoints" (
	"id" text PRIMARY KEY NOT NULL,
	"project_id" text NOT NULL,
	"kind" text NOT NULL,
	"url" text,
	"filter" text NOT NULL,
	"keys" text NOT NULL,
	"retiring" text,
	"created_at" bigint NOT NULL
);
--> statement-breakpoint
CREATE TABLE "webhook_events" (
	"id" bigserial PRIMARY KEY NOT NULL,
	"project_id" text NOT NULL,
	"type" text NOT NULL,
	"json" text NOT NULL,
	"test" boolean NOT NULL,
	"stream" text NOT NULL,
	"subject" text NOT NULL,
	"deposit_id" text,
	"created_at" bigint NOT NULL
);
--> statement-breakpoint
CREATE TABLE "webhook_deliveries" (
	"id" bigserial PRIMARY KEY NOT NULL,
	"event_id" bigint NOT NULL,
	"endpoint_id" text NOT NULL,
	"stream" text NOT NULL,
	"status" text NOT NULL,
	"due_at" bigint,
	"attempts" bigint DEFAULT 0 NOT NULL,
	"failures" bigint DEFAULT 0 NOT NULL,
	"version" bigint DEFAULT 0 NOT NULL,
	"last_error" text,
	"delivered_at" bigint
);
--> statement-breakpoint
CREATE TABLE "transfers" (
	"seq" bigserial PRIMARY KEY NOT NULL,
	"id" text NOT NULL,
	"plan" text NOT NULL,
	"status" text NOT NULL,
	"progress" text NOT NULL,
	"version" bigint NOT NULL,
	"created_at" bigint NOT NULL,
	CONSTRAINT "transfers_id_unique" UNIQUE("id")
);
--> statement-breakpoint
ALTER TABLE "api_keys" ADD CONSTRAINT "api_keys_project_id_projects_id_fk" FOREIGN KEY ("project_id") REFERENCES "public"."projects"("id") ON DELETE no action ON UPDATE no action;--> statement-breakpoint
CREATE INDEX "api_keys_project" ON "api_keys" USING btree ("project_id");--> statement-breakpoint
CREATE INDEX "quotes_expiry" ON "quotes" USING btree ("expires_at");--> statement-breakpoint
CREATE INDEX "intents_status" ON "intents" USING btree ("status","seq");--> statement-breakpoint
CREATE INDEX "intents_project" ON "intents" USING btree ("project_id","seq");--> statement-breakpoint
CREATE INDEX "intents_account" ON "intents" USING btree ("account","seq");--> statement-breakpoint
CREATE INDEX "intents_recipient" ON "intents" USING btree ("recipient","seq");--> statement-breakpoint
CREATE INDEX "intents_created" ON "intents" USING btree ("created_at");--> statement-breakpoint
CREATE INDEX "reservations_holding" ON "reservations" USING btree ("holder","chain_id","spent_at_block");--> statement-breakpoint
CREATE INDEX "intent_rollups_unfinished" ON "intent_rollups" USING btree ("starts_at") WHERE unfinished > 0;--> statement-breakpoint
CREATE INDEX "actions_owner" ON "actions" USING btree ("owner");--> statement-breakpoint
CREATE INDEX "actions_queue" ON "actions" USING btree ("state","chain_id","seq");--> statement-breakpoint
CREATE INDEX "actions_tx_hash" ON "actions" USING btree ("tx_hash");--> statement-breakpoint
CREATE INDEX "app_fee_withdrawals_project" ON "app_fee_withdrawals" USING btree ("project_id","seq");--> statement-breakpoint
CREATE INDEX "app_fee_withdrawals_status" ON "app_fee_withdrawals" USING btree ("status","project_id");--> statement-breakpoint
CREATE UNIQUE INDEX "wallet_accounts_id" ON "wallet_accounts" USING btree ("project_id","id");--> statement-breakpoint
CREATE UNIQUE INDEX "wallet_accounts_address" ON "wallet_accounts" USING btree ("project_id","address");--> statement-breakpoint
CREATE INDEX "wallet_accounts_signer" ON "wallet_accounts" USING btree ("project_id","signer","seq");--> statement-breakpoint
CREATE INDEX "wallet_sessions_account" ON "wallet_sessions" USING btree ("account","chain_id","seq");--> statement-breakpoint
CREATE INDEX "wallet_calls_state" ON "wallet_calls" USING btree ("state");--> statement-breakpoint
CREATE INDEX "wallet_calls_sweep" ON "wallet_calls" USING btree ("chain_id","sweep_at");--> statement-breakpoint
CREATE INDEX "wallet_calls_sender" ON "wallet_calls" USING btree ("sender","type");--> statement-breakpoint
CREATE INDEX "paymaster_policies_project" ON "paymaster_policies" USING btree ("project_id");--> statement-breakpoint
CREATE UNIQUE INDEX "deposits_transfer" ON "deposits" USING btree ("chain_id","transfer_key");--> statement-breakpoint
CREATE INDEX "deposits_block" ON "deposits" USING btree ("chain_id","block_number");--> statement-breakpoint
CREATE INDEX "deposits_due" ON "deposits" USING btree ("due_at");--> statement-breakpoint
CREATE INDEX "deposits_awaits" ON "deposits" USING btree ("awaits");--> statement-breakpoint
CREATE INDEX "deposits_project" ON "deposits" USING btree ("project_id","seq");--> statement-breakpoint
CREATE INDEX "deposits_status" ON "deposits" USING btree ("status","seq");--> statement-breakpoint
CREATE INDEX "deposits_account" ON "deposits" USING btree ("account","seq");--> statement-breakpoint
CREATE INDEX "deposits_recipient" ON "deposits" USING btree ("recipient","seq");--> statement-breakpoint
CREATE INDEX "deposits_tx" ON "deposits" USING btree ("tx_hash");--> statement-breakpoint
CREATE INDEX "deposits_completed" ON "deposits" USING btree ("project_id","completed_at");--> statement-breakpoint
CREATE INDEX "webhook_endpoints_project" ON "webhook_endpoints" USING btree ("project_id");--> statement-breakpoint
CREATE INDEX "webhook_events_project" ON "webhook_events" USING btree ("project_id","id");--> statement-breakpoint
CREATE INDEX "webhook_events_type" ON "webhook_events" USING btree ("project_id","type","id");--> statement-breakpoint
CREATE INDEX "webhook_events_created" ON "webhook_events" USING btree ("created_at");--> statement-breakpoint
CREATE UNIQUE INDEX "webhook_deliveries_event" ON "webhook_deliveries" USING btree ("event_id","endpoint_id");--> statement-breakpoint
CREATE INDEX "webhook_deliveries_due" ON "webhook_deliveries" USING btree ("endpoint_id","due_at","id") WHERE due_at is not null;--> statement-breakpoint
CREATE INDEX "webhook_deliveries_stream" ON "webhook_deliveries" USING btree ("stream","endpoint_id","event_id") WHERE status = 'pending';--> statement-breakpoint
CREATE INDEX "webhook_deliveries_pending" ON "webhook_deliveries" USING btree ("id") WHERE status = 'pending';--> statement-breakpoint
CREATE INDEX "webhook_deliveries_failed" ON "webhook_deliveries" USING btree ("id") WHERE status = 'failed';--> statement-breakpoint
CREATE INDEX "transfers_status" ON "transfers" USING btree ("status","seq");