import { and, eq, inArray, sql } from 'drizzle-orm'
import type { Hex } from 'viem'
import type { ActionKind, ActionState } from '../domain/action.ts'
import { BelayError } from '../domain/errors.ts'
import type { LiveTransaction } from '../domain/transaction.ts'
import { outcomesTopic, queuedTopic, signalOwners } from './actions.ts'
import type { Database, Reader } from './database.ts'

export type UnsettledAction = {
  id: Hex
  owner: string
  kind: ActionKind
  name: string
  state: ActionState
  createdAt: number
  expiresAt: number | null
}

export function unsettledActions({ sql: queries, tables }: Reader, chainId: number): Promise<UnsettledAction[]> {
  const { id, owner, kind, name, state, createdAt, expiresAt, chainId: chain } = tables.actions
  return queries
    .select({ id, owner, kind, name, state, createdAt, expiresAt })
    .from(tables.actions)
    .where(and(inArray(state, ['queued', 'sent', 'mined']), eq(chain, chainId)))
}

function conflict(): BelayError {
  return new BelayError('conflict', 'Another worker changed these actions.')
}

/**
 * Stores a transaction that the chain has and the database lacks, in place of those that held its nonce or its actions.
 * Their other actions queue again, and no longer expire.
 */
export function recordAdopted(
  db: Database,
  adopted: LiveTransaction,
  displaced: readonly LiveTransaction[],
): Promise<void> {
  const { actions, transactions } = db.tables
  return db.write(async (tx) => {
    for (const { chainId, sender, nonce, version, actions: held } of displaced) {
      const isSlot = and(
        eq(transactions.chainId, chainId),
        eq(transactions.sender, sender),
        eq(transactions.nonce, nonce),
      )
      const removed = await tx.sql
        .delete(transactions)
        .where(and(isSlot, eq(transactions.version, version)))
        .returning({ nonce: transactions.nonce })
      if (removed.length === 0) throw conflict()
      for (const { id } of held)
        await tx.sql
          .update(actions)
          .set({
            state: 'queued',
            expiresAt: null,
            outcome: null,
            txHash: null,
            revision: sql`${actions.revision} + 1`,
          })
          .where(eq(actions.id, id))
    }
    const inserted = await tx.sql
      .insert(transactions)
      .values(adopted)
      .onConflictDoNothing()
      .returning({ nonce: transactions.nonce })
    const ids = adopted.actions.map(({ id }) => id)
    const taken = await tx.sql
      .update(actions)
      .set({ state: 'sent' })
      .where(and(inArray(actions.id, ids), eq(actions.state, 'queued')))
      .returning({ owner: actions.owner })
    if (inserted.length === 0 || taken.length < ids.length) throw conflict()
    signalOwners(tx, outcomesTopic, taken)
    tx.signal(queuedTopic(adopted.chainId))
  })
}
