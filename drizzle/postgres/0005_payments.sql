CREATE TABLE "payments" (
	"fill_id" text PRIMARY KEY NOT NULL,
	"project_id" text NOT NULL,
	"chain_id" bigint NOT NULL,
	"contract_version" bigint NOT NULL,
	"from_block" bigint NOT NULL,
	"deadline" bigint NOT NULL,
	"paid" numeric(78, 0),
	"route" text NOT NULL
);
--> statement-breakpoint
CREATE INDEX "payments_block" ON "payments" USING btree ("chain_id","from_block");--> statement-breakpoint
CREATE INDEX "payments_deadline" ON "payments" USING btree ("chain_id","deadline");--> statement-breakpoint
CREATE INDEX "payments_found" ON "payments" USING btree ("deadline") WHERE paid is not null;