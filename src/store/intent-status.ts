import { inArray, sql } from 'drizzle-orm'
import type { AccountId } from '../domain/address.ts'
import type { ChainId } from '../domain/chain-id.ts'
import type { Progress } from '../domain/intent.ts'
import type { SettlementLayer } from '../domain/order.ts'
import { batched } from '../runtime/batched.ts'
import { prepared, type Reader } from './database.ts'

/** All that a status reply needs, which is far less than the route. */
export type StatusRow = {
  account: AccountId
  destinationChainId: ChainId
  layer: SettlementLayer
  progress: Progress
  version: number
}

const slots = Array.from({ length: 16 }, (_, index) => String(index))

const selectStatuses = prepared(({ sql: queries, tables: { intents } }) => {
  const { id, projectId, account, destinationChainId, layer, progress, version } = intents
  return queries
    .select({ id, projectId, account, destinationChainId, layer, progress, version })
    .from(intents)
    .where(
      inArray(
        intents.id,
        slots.map((slot) => sql.placeholder(slot)),
      ),
    )
})

/** Polls that arrive together share a query. A short list is padded, so that one prepared statement serves all. */
const readStatuses = batched(async (db: Reader, ids: string[]) => {
  const reads: ReturnType<typeof selectStatuses>[] = []
  for (let first = 0; first < ids.length; first += slots.length)
    reads.push(selectStatuses(db, Object.fromEntries(slots.map((slot, index) => [slot, ids[first + index] ?? null]))))
  return new Map((await Promise.all(reads)).flat().map((row) => [row.id, row]))
})

/** Undefined for an intent that is unknown or another project's. */
export async function findStatus(db: Reader, projectId: string, id: string): Promise<StatusRow | undefined> {
  const row = (await readStatuses(db, id)).get(id)
  return row?.projectId === projectId ? row : undefined
}
