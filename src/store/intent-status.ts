import { and, eq, sql } from 'drizzle-orm'
import type { Address } from 'viem'
import type { Progress } from '../domain/intent.ts'
import type { SettlementLayer } from '../domain/order.ts'
import { prepared, type Reader } from './database.ts'

/** All that a status reply needs, which is far less than the route. */
export type StatusRow = {
  account: Address
  destinationChainId: number
  layer: SettlementLayer
  progress: Progress
  version: number
}

const selectStatus = prepared(({ sql: queries, tables: { intents } }) => {
  const { account, destinationChainId, layer, progress, version } = intents
  return queries
    .select({ account, destinationChainId, layer, progress, version })
    .from(intents)
    .where(and(eq(intents.id, sql.placeholder('id')), eq(intents.projectId, sql.placeholder('projectId'))))
})

/** Undefined for an intent that is unknown or another project's. */
export async function findStatus(db: Reader, projectId: string, id: string): Promise<StatusRow | undefined> {
  return (await selectStatus(db, { id, projectId }))[0]
}
