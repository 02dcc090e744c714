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
ALTER TABLE "api_keys" ADD CONSTRAINT "api_keys_project_id_projects_id_fk" FOREIGN KEY ("project_id") REFERENCES "public"."projects"("id") ON DELETE no action ON UPDATE no action;--> statement-breakpoint
CREATE INDEX "api_keys_project" ON "api_keys" USING btree ("project_id");--> statement-breakpoint
CREATE INDEX "quotes_expiry" ON "quotes" USING btree ("expires_at");--> statement-breakpoint
CREATE INDEX "intents_status" ON "intents" USING btree ("status","seq");--> statement-breakpoint
CREATE INDEX "intents_project" ON "intents" USING btree ("project_id","seq");--> statement-breakpoint
CREATE INDEX "intents_account" ON "intents" USING btree ("account","seq");--> statement-breakpoint
CREATE INDEX "intents_recipient" ON "intents" USING btree ("recipient","seq");--> statement-breakpoint
CREATE INDEX "intents_created" ON "intents" USING btree ("created_at");--> statement-breakpoint
CREATE INDEX "reservations_holding" ON "reservations" USING btree ("holder","chain_id","spent_at_block");--> statement-breakpoint
CREATE INDEX "actions_owner" ON "actions" USING btree ("owner");--> statement-breakpoint
CREATE INDEX "actions_queue" ON "actions" USING btree ("state","chain_id","seq");--> statement-breakpoint
CREATE INDEX "actions_tx_hash" ON "actions" USING btree ("tx_hash");