import { randomUUID } from 'node:crypto'
import { and, eq, sql } from 'drizzle-orm'
import type { Address } from 'viem'
import { BelayError } from '../../domain/errors.ts'
import type { Hold, Policy, PolicyRules } from '../../domain/wallet.ts'
import { type Database, placeholders, prepared, type Reader, type Transaction } from '../database.ts'

const { placeholder } = sql

export type NewPolicy = Partial<PolicyRules> & Pick<Policy, 'projectId' | 'name' | 'totalMicros'>

export function createPolicy(db: Database, policy: NewPolicy): Promise<Policy> {
  return db.write(async (tx) => {
    const [row] = await tx.sql
      .insert(tx.tables.paymasterPolicies)
      .values({ ...policy, active: policy.active ?? true, id: randomUUID(), createdAt: Date.now() })
      .returning()
    return row as Policy
  })
}

/** At least one rule must be given. */
export function updatePolicy(db: Database, id: string, rules: Partial<PolicyRules>): Promise<Policy | undefined> {
  const { paymasterPolicies: policies } = db.tables
  return db.write(async (tx) => (await tx.sql.update(policies).set(rules).where(eq(policies.id, id)).returning())[0])
}

const selectPolicy = prepared(({ sql: queries, tables: { paymasterPolicies: policies } }) =>
  queries
    .select()
    .from(policies)
    .where(eq(policies.id, placeholder('id'))),
)

/** The caller must check the project. */
export async function findPolicy(db: Reader, id: string): Promise<Policy | undefined> {
  return (await selectPolicy(db, { id }))[0]
}

/** Oldest first. */
export async function listPolicies(db: Reader, projectId?: string): Promise<Policy[]> {
  const { paymasterPolicies: policies } = db.tables
  return db.sql
    .select()
    .from(policies)
    .where(and(projectId === undefined ? undefined : eq(policies.projectId, projectId)))
    .orderBy(policies.createdAt)
}

const addToPolicy = prepared(({ sql: queries, tables: { paymasterPolicies: policies } }) =>
  queries
    .update(policies)
    .set({
      heldMicros: sql`${policies.heldMicros} + ${placeholder('held')}`,
      spentMicros: sql`${policies.spentMicros} + ${placeholder('spent')}`,
    })
    .where(eq(policies.id, placeholder('policyId')))
    .returning(),
)

const addToSender = prepared(({ sql: queries, tables: { paymasterSenders: senders } }) =>
  queries
    .insert(senders)
    .values(placeholders('policyId', 'sender', 'usedMicros'))
    .onConflictDoUpdate({
      target: [senders.policyId, senders.sender],
      set: { usedMicros: sql`${senders.usedMicros} + excluded.used_micros` },
    })
    .returning({ usedMicros: senders.usedMicros }),
)

/** Throws past a cap, which undoes the transaction. The policy's row lock puts concurrent holds in turn. */
export async function takeHold(tx: Transaction, sender: Address, { policyId, micros }: Hold): Promise<void> {
  const refuse = (cap: string): never => {
    const message = `Policy ${policyId} cannot cover up to $${micros / 1e6} of gas within its cap ${cap}.`
    throw new BelayError('sponsorship-exhausted', message)
  }
  const [policy] = await addToPolicy(tx, { policyId, held: micros, spent: 0 })
  if (!policy || policy.spentMicros + policy.heldMicros > policy.totalMicros) return refuse('in total')
  if (micros > (policy.perOperationMicros ?? Infinity)) refuse('per operation')
  const [own] = await addToSender(tx, { policyId, sender, usedMicros: micros })
  if ((own?.usedMicros ?? 0) > (policy.perSenderMicros ?? Infinity)) refuse('per sender')
}

/** Replaces a hold with what was spent. The caller makes sure that this happens once. */
export async function settleHold(tx: Transaction, sender: Address, hold: Hold, spent: number): Promise<void> {
  await addToPolicy(tx, { policyId: hold.policyId, held: -hold.micros, spent })
  await addToSender(tx, { policyId: hold.policyId, sender, usedMicros: spent - hold.micros })
}
