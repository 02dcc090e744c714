import { and, eq, isNotNull, isNull, or, sql } from 'drizzle-orm'
import type { Inclusion, LiveTransaction, NonceSlot } from '../domain/transaction.ts'
import { prepared, type Reader } from './database.ts'
import type { Tables } from './tables/all.ts'

// Most live transactions merely wait for finality, and their rows are bulky. These queries leave them unread.

const { placeholder } = sql

function isOnChain({ transactions }: Tables): ReturnType<typeof eq> {
  return eq(transactions.chainId, placeholder('chainId'))
}

function isMined(tables: Tables): ReturnType<typeof and> {
  return and(isOnChain(tables), isNotNull(tables.transactions.inclusion))
}

const selectFront = prepared(({ sql: queries, tables }) => {
  const { transactions } = tables
  const { sender, nonce, inclusion } = transactions
  const newestMined = sql`select ${sender}, max(${nonce}) from ${transactions} where ${isMined(tables)} group by ${sender}`
  return queries
    .select()
    .from(transactions)
    .where(and(isOnChain(tables), or(isNull(inclusion), sql`(${sender}, ${nonce}) in (${newestMined})`)))
    .orderBy(nonce)
})

/** By nonce, the unmined transactions and each key's newest mined one, which together give the next nonce. */
export async function frontTransactions(db: Reader, chainId: number): Promise<LiveTransaction[]> {
  return (await selectFront(db, { chainId })).map((row) => ({ ...row, inclusion: row.inclusion ?? undefined }))
}

export type MinedSlot = NonceSlot & { inclusion: Inclusion; version: number }

const selectMined = prepared(({ sql: queries, tables }) => {
  const { chainId, sender, nonce, inclusion, version } = tables.transactions
  return queries.select({ chainId, sender, nonce, inclusion, version }).from(tables.transactions).where(isMined(tables))
})

export function minedSlots(db: Reader, chainId: number): Promise<MinedSlot[]> {
  return selectMined(db, { chainId }) as Promise<MinedSlot[]>
}

const selectSlot = prepared(({ sql: queries, tables }) => {
  const { sender, nonce, version } = tables.transactions
  const isSlot = and(eq(sender, placeholder('sender')), eq(nonce, placeholder('nonce')))
  return queries
    .select()
    .from(tables.transactions)
    .where(and(isOnChain(tables), isSlot, eq(version, placeholder('version'))))
})

/** The whole row, unless it has changed since. */
export async function transactionIn(db: Reader, slot: MinedSlot): Promise<LiveTransaction | undefined> {
  const [row] = await selectSlot(db, slot)
  return row && { ...row, inclusion: slot.inclusion }
}
