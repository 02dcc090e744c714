ALTER TABLE "actions" ADD COLUMN "kind" text DEFAULT 'own' NOT NULL;
--> statement-breakpoint
UPDATE "actions" SET "kind" = CASE
  WHEN "owner" LIKE 'wallet:%' THEN 'wallet-call'
  WHEN "name" = 'pull' THEN 'deposit-pull'
  WHEN "owner" LIKE 'deposit:%' THEN 'deposit-refund'
  WHEN "name" = 'fill' THEN 'fill'
  WHEN "name" LIKE 'claim:%' THEN 'claim'
  WHEN "name" LIKE 'release:%' THEN 'release'
  WHEN "name" LIKE 'refund:%' THEN 'refund'
  WHEN "name" LIKE 'sell:%' THEN 'sale'
  ELSE 'own'
END;
--> statement-breakpoint
-- A process of the first release that is still running must fail to queue an action, and not give it the wrong kind.
ALTER TABLE "actions" ALTER COLUMN "kind" DROP DEFAULT;
