import type { Address, Hex } from 'viem'
import { type ContractVersion, firstVersion } from '../../domain/contract-version.ts'
import type { CallProgress, Hold, Session, WalletCall } from '../../domain/wallet.ts'
import { walletPlanUpgrades } from '../upgrades.ts'
import type { Kit } from './kit.ts'

export function walletTables({
  table,
  index,
  uniqueIndex,
  primaryKey,
  text,
  integer,
  serial,
  boolean,
  amount,
  json,
}: Kit) {
  const walletAccounts = table(
    'wallet_accounts',
    {
      seq: serial('seq'),
      id: text('id').notNull(),
      projectId: text('project_id').notNull(),
      address: text('address').$type<Address>().notNull(),
      signer: text('signer').$type<Address>().notNull(),
      salt: text('salt').$type<Hex>(),
      contractVersion: integer('contract_version').$type<ContractVersion>().notNull().default(firstVersion),
    },
    (row) => [
      uniqueIndex('wallet_accounts_id').on(row.projectId, row.id),
      uniqueIndex('wallet_accounts_address').on(row.projectId, row.address),
      index('wallet_accounts_signer').on(row.projectId, row.signer, row.seq),
    ],
  )

  const walletSessions = table(
    'wallet_sessions',
    {
      seq: serial('seq'),
      id: text('id').$type<Hex>().notNull().unique(),
      projectId: text('project_id').notNull(),
      chainId: integer('chain_id').notNull(),
      account: text('account').$type<Address>().notNull(),
      session: json<Session>('session').notNull(),
    },
    (row) => [index('wallet_sessions_account').on(row.account, row.chainId, row.seq)],
  )

  const walletCalls = table(
    'wallet_calls',
    {
      id: text('id').$type<Hex>().primaryKey(),
      projectId: text('project_id').notNull(),
      chainId: integer('chain_id').notNull(),
      sender: text('sender').$type<Address>().notNull(),
      type: text('type').$type<WalletCall['plan']['type']>().notNull(),
      state: text('state').$type<WalletCall['state']>().notNull(),
      expiresAt: integer('expires_at').notNull(),
      /** When the paymaster's signature is void. Null once there is nothing left to delete or to release. */
      sweepAt: integer('sweep_at'),
      version: integer('version').notNull(),
      hold: json<Hold>('hold'),
      progress: json<CallProgress>('progress').notNull(),
      plan: json<WalletCall['plan']>('plan', walletPlanUpgrades).notNull(),
    },
    (row) => [
      index('wallet_calls_state').on(row.state),
      index('wallet_calls_sweep').on(row.chainId, row.sweepAt),
      index('wallet_calls_sender').on(row.sender, row.type),
    ],
  )

  /** The nonces of pending operations. The key keeps the operator from paying to send two with the same one. */
  const walletNonces = table(
    'wallet_nonces',
    {
      chainId: integer('chain_id').notNull(),
      sender: text('sender').$type<Address>().notNull(),
      nonce: amount('nonce').notNull(),
    },
    (row) => [primaryKey({ columns: [row.chainId, row.sender, row.nonce] })],
  )

  const paymasterPolicies = table(
    'paymaster_policies',
    {
      id: text('id').primaryKey(),
      projectId: text('project_id').notNull(),
      name: text('name').notNull(),
      active: boolean('active').notNull(),
      perOperationMicros: integer('per_operation_micros'),
      perSenderMicros: integer('per_sender_micros'),
      totalMicros: integer('total_micros').notNull(),
      chainIds: json<number[]>('chain_ids'),
      contracts: json<Address[]>('contracts'),
      spentMicros: integer('spent_micros').notNull().default(0),
      heldMicros: integer('held_micros').notNull().default(0),
      createdAt: integer('created_at').notNull(),
    },
    (row) => [index('paymaster_policies_project').on(row.projectId)],
  )

  const paymasterSenders = table(
    'paymaster_senders',
    {
      policyId: text('policy_id').notNull(),
      sender: text('sender').$type<Address>().notNull(),
      /** Spent and held together. */
      usedMicros: integer('used_micros').notNull(),
    },
    (row) => [primaryKey({ columns: [row.policyId, row.sender] })],
  )

  /** The refill of the paymaster's deposit that is under way on a chain. */
  const paymasterRefills = table('paymaster_refills', {
    chainId: integer('chain_id').primaryKey(),
    owner: text('owner').notNull(),
  })

  return {
    walletAccounts,
    walletSessions,
    walletCalls,
    walletNonces,
    paymasterPolicies,
    paymasterSenders,
    paymasterRefills,
  }
}
