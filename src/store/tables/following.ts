import type { Hex } from 'viem'
import type { AccountId } from '../../domain/address.ts'
import type { Closure } from '../../domain/lane.ts'
import type { Kit } from './kit.ts'

export function followingTables({ table, primaryKey, text, integer, chain, json }: Kit) {
  /** Which worker follows the rows of each partition, named by its PostgreSQL session. SQLite has one worker and no rows. */
  const partitions = table(
    'partitions',
    { job: text('job').notNull(), number: integer('number').notNull(), worker: integer('worker') },
    (row) => [primaryKey({ columns: [row.job, row.number] })],
  )

  /** The lanes that the intents of a partition keep closed. One that closes none has no row. */
  const laneClosures = table('lane_closures', {
    partition: integer('partition').primaryKey(),
    closures: json<Closure[]>('closures').notNull(),
  })

  /** The fills that rest on an escrow which is not final, or which never opened. */
  const stakes = table(
    'stakes',
    {
      intentId: text('intent_id').notNull(),
      chainId: chain('chain_id').notNull(),
      projectId: text('project_id').notNull(),
      account: text('account').$type<AccountId>().notNull(),
      micros: integer('micros').notNull(),
      claimId: text('claim_id').$type<Hex>(),
      claimRevision: integer('claim_revision'),
      blockNumber: integer('block_number'),
      lostUntil: integer('lost_until'),
    },
    (row) => [primaryKey({ columns: [row.intentId, row.chainId] })],
  )

  /** The refills whose action is not yet settled. */
  const openRefills = table('open_refills', {
    owner: text('owner').primaryKey(),
    kind: text('kind').notNull(),
    chainId: integer('chain_id').notNull(),
  })

  return { partitions, laneClosures, stakes, openRefills }
}
