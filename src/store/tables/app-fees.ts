import type { Address, Hex } from 'viem'
import type { Kit } from './kit.ts'

export const withdrawalStatuses = ['PENDING', 'COMPLETED', 'FAILED'] as const

export function appFeeTables({ table, index, text, integer, serial, amount }: Kit) {
  const appFeeWithdrawals = table(
    'app_fee_withdrawals',
    {
      seq: serial('seq'),
      id: text('id').notNull().unique(),
      projectId: text('project_id').notNull(),
      status: text('status').$type<(typeof withdrawalStatuses)[number]>().notNull(),
      valueMicros: integer('value_micros').notNull(),
      chainId: integer('chain_id').notNull(),
      treasury: text('treasury').$type<Address>().notNull(),
      token: text('token').$type<Address>().notNull(),
      amount: amount('amount').notNull(),
      payoutAddress: text('payout_address').$type<Address>().notNull(),
      txHash: text('tx_hash').$type<Hex>(),
      failureReason: text('failure_reason'),
      /** Its place among the project's withdrawals, from which its id is derived. Older rows have random ids. */
      number: integer('number'),
      /** The id that the treasury paid it under, for a payout with a random id that was found on chain. */
      paymentId: text('payment_id').$type<Hex>(),
      createdAt: integer('created_at').notNull(),
    },
    (row) => [
      index('app_fee_withdrawals_project').on(row.projectId, row.seq),
      index('app_fee_withdrawals_status').on(row.status, row.projectId),
    ],
  )

  return { appFeeWithdrawals }
}
