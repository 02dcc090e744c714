import type { Hex } from 'viem'
import type { Kit } from './kit.ts'

export function recoveryTables({ table, primaryKey, text, integer }: Kit) {
  /** Escrows and fills that belong to no intent, and that `belay recover` has accounted for. */
  const recovered = table(
    'recovered',
    {
      chainId: integer('chain_id').notNull(),
      id: text('id').$type<Hex>().notNull(),
      kind: text('kind').$type<'escrow' | 'fill'>().notNull(),
      txHash: text('tx_hash').$type<Hex>().notNull(),
      blockNumber: integer('block_number').notNull(),
      recordedAt: integer('recorded_at').notNull(),
    },
    (row) => [primaryKey({ columns: [row.chainId, row.id] })],
  )

  return { recovered }
}
