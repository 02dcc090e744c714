import type { Address, Hex } from 'viem'
import { type ContractVersion, firstVersion } from '../../domain/contract-version.ts'
import type {
  Arrival,
  Deposit,
  DepositDetail,
  DepositPolicy,
  DepositStatus,
  DepositTarget,
} from '../../domain/deposit.ts'
import type { Kit } from './kit.ts'

/** `seenAt` is a time on our clock by which the block had been mined. */
export type Checkpoint = { number: number; hash: Hex; seenAt?: number }

export function depositTables({ table, index, uniqueIndex, text, integer, serial, boolean, amount, json }: Kit) {
  const depositPolicies = table('deposit_policies', {
    projectId: text('project_id').primaryKey(),
    policy: json<DepositPolicy>('policy').notNull(),
  })

  const depositAccounts = table(
    'deposit_accounts',
    {
      seq: serial('seq'),
      address: text('address').$type<Address>().notNull().unique(),
      projectId: text('project_id').notNull(),
      salt: text('salt').$type<Hex>().notNull(),
      target: json<DepositTarget>('target').notNull(),
      createdAt: integer('created_at').notNull(),
      /** When it was last registered. An app does that when it shows the address, so a payment may follow. */
      activeAt: integer('active_at'),
      contractVersion: integer('contract_version').$type<ContractVersion>().notNull().default(firstVersion),
    },
    (row) => [index('deposit_accounts_active').on(row.activeAt)],
  )

  const depositCursors = table('deposit_cursors', {
    chainId: integer('chain_id').primaryKey(),
    /** The last blocks at which a scan ended, oldest first. */
    checkpoints: json<Checkpoint[]>('checkpoints').notNull(),
    /** The last account whose opening balances were read, and the last of the current round of balance checks. */
    openedSeq: integer('opened_seq').notNull(),
    checkedSeq: integer('checked_seq').notNull(),
    /** Arrivals behind the cursor that could not be recorded yet. */
    setAside: json<Arrival[]>('set_aside'),
    version: integer('version').notNull(),
  })

  const depositDepartures = table(
    'deposit_departures',
    {
      seq: serial('seq'),
      chainId: integer('chain_id').notNull(),
      account: text('account').$type<Address>().notNull(),
      txHash: text('tx_hash').$type<Hex>().notNull(),
      token: text('token').$type<Address>().notNull(),
      amount: amount('amount').notNull(),
      blockNumber: integer('block_number').notNull(),
    },
    (row) => [
      index('deposit_departures_account').on(row.account, row.chainId, row.blockNumber),
      index('deposit_departures_block').on(row.chainId, row.blockNumber),
    ],
  )

  const deposits = table(
    'deposits',
    {
      seq: serial('seq'),
      id: text('id').notNull().unique(),
      projectId: text('project_id').notNull(),
      account: text('account').$type<Address>().notNull(),
      recipient: text('recipient').$type<Address>().notNull(),
      chainId: integer('chain_id').notNull(),
      transferKey: text('transfer_key').notNull(),
      txHash: text('tx_hash').$type<Hex>().notNull(),
      token: text('token').$type<Address>().notNull(),
      amount: amount('amount').notNull(),
      sender: text('sender').$type<Address>().notNull(),
      blockNumber: integer('block_number').notNull(),
      blockHash: text('block_hash').$type<Hex>(),
      permitKey: text('permit_key').unique(),
      targetChainId: integer('target_chain_id').notNull(),
      targetToken: text('target_token').$type<Address>().notNull(),
      status: text('status').$type<DepositStatus>().notNull(),
      isSpam: boolean('is_spam').notNull(),
      awaits: text('awaits').$type<NonNullable<Deposit['awaits']>>(),
      dueAt: integer('due_at'),
      intentId: text('intent_id'),
      intentVersion: integer('intent_version').notNull(),
      spentAtBlock: integer('spent_at_block'),
      valueMicros: integer('value_micros').notNull(),
      detail: json<DepositDetail>('detail').notNull(),
      createdAt: integer('created_at').notNull(),
      completedAt: integer('completed_at'),
      version: integer('version').notNull(),
    },
    (row) => [
      uniqueIndex('deposits_transfer').on(row.chainId, row.transferKey),
      index('deposits_block').on(row.chainId, row.blockNumber),
      index('deposits_due').on(row.dueAt),
      index('deposits_awaits').on(row.awaits),
      index('deposits_project').on(row.projectId, row.seq),
      index('deposits_status').on(row.status, row.seq),
      index('deposits_account').on(row.account, row.seq),
      index('deposits_recipient').on(row.recipient, row.seq),
      index('deposits_tx').on(row.txHash),
      index('deposits_completed').on(row.projectId, row.completedAt),
    ],
  )

  return { depositPolicies, depositAccounts, depositCursors, depositDepartures, deposits }
}
