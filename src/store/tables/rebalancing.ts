import type { TransferPlan, TransferProgress, TransferStatus } from '../../domain/transfer.ts'
import type { Kit } from './kit.ts'

export function rebalancingTables({ table, index, text, integer, serial, json }: Kit) {
  /** These are the operator's, and belong to no project. */
  const transfers = table(
    'transfers',
    {
      seq: serial('seq'),
      id: text('id').notNull().unique(),
      plan: json<TransferPlan>('plan').notNull(),
      status: text('status').$type<TransferStatus>().notNull(),
      progress: json<TransferProgress>('progress').notNull(),
      version: integer('version').notNull(),
      createdAt: integer('created_at').notNull(),
    },
    (row) => [index('transfers_status').on(row.status, row.seq)],
  )

  return { transfers }
}
