CREATE TABLE "partitions" (
	"job" text NOT NULL,
	"number" bigint NOT NULL,
	"worker" bigint,
	CONSTRAINT "partitions_job_number_pk" PRIMARY KEY("job","number")
);
--> statement-breakpoint
CREATE TABLE "lane_closures" (
	"partition" bigint PRIMARY KEY NOT NULL,
	"closures" text NOT NULL
);
--> statement-breakpoint
CREATE TABLE "stakes" (
	"intent_id" text NOT NULL,
	"chain_id" bigint NOT NULL,
	"project_id" text NOT NULL,
	"account" text NOT NULL,
	"micros" bigint NOT NULL,
	"claim_id" text,
	"claim_revision" bigint,
	"block_number" bigint,
	"lost_until" bigint,
	CONSTRAINT "stakes_intent_id_chain_id_pk" PRIMARY KEY("intent_id","chain_id")
);
--> statement-breakpoint
CREATE TABLE "open_refills" (
	"owner" text PRIMARY KEY NOT NULL,
	"kind" text NOT NULL,
	"chain_id" bigint NOT NULL
);
--> statement-breakpoint
INSERT INTO "open_refills" ("owner", "kind", "chain_id")
SELECT DISTINCT "owner", CASE WHEN "owner" LIKE 'paymaster:%' THEN 'paymaster' ELSE 'key-refill' END, "chain_id"
FROM "reservations"
WHERE "closed_at" IS NULL AND ("owner" LIKE 'paymaster:%' OR "owner" LIKE 'key-refill:%');
