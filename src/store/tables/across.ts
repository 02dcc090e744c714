import type { Address, Hex } from 'viem'
import type { Kit } from './kit.ts'

/** First and last block, in order, with gaps between them. */
export type BlockRanges = [from: number, to: number][]

export function acrossTables({ table, index, primaryKey, text, integer, amount, json }: Kit) {
  /** The final blocks of a chain that have been searched for Across's refunds since `startedAt`. */
  const acrossSearches = table('across_searches', {
    chainId: integer('chain_id').primaryKey(),
    ranges: json<BlockRanges>('ranges').notNull(),
    startedAt: integer('started_at').notNull(),
  })

  /** What a refund leaf owed one address, or what an address claimed of the payments that leaves had to put off. */
  const acrossRefunds = table(
    'across_refunds',
    {
      chainId: integer('chain_id').notNull(),
      blockNumber: integer('block_number').notNull(),
      logIndex: integer('log_index').notNull(),
      owner: text('owner').$type<Address>().notNull(),
      token: text('token').$type<Address>().notNull(),
      amount: amount('amount').notNull(),
      kind: text('kind').$type<'leaf' | 'claim'>().notNull(),
      txHash: text('tx_hash').$type<Hex>().notNull(),
      recordedAt: integer('recorded_at').notNull(),
    },
    (row) => [
      primaryKey({ columns: [row.chainId, row.owner, row.blockNumber, row.logIndex] }),
      index('across_refunds_recorded').on(row.recordedAt),
    ],
  )

  return { acrossSearches, acrossRefunds }
}
