import type { Address, Hex } from 'viem'
import type { ActionKind, ActionState, NewAction, Outcome } from '../../domain/action.ts'
import type { AccountId } from '../../domain/address.ts'
import type { Attempt, Inclusion, LiveTransaction } from '../../domain/transaction.ts'
import type { Kit } from './kit.ts'

export type ActionPayload = Omit<NewAction, 'owner' | 'kind' | 'name' | 'chainId' | 'expiresAt'>

export function sendingTables({ table, index, primaryKey, text, integer, chain, serial, boolean, amount, json }: Kit) {
  const actions = table(
    'actions',
    {
      seq: serial('seq'),
      id: text('id').$type<Hex>().notNull().unique(),
      owner: text('owner').notNull(),
      kind: text('kind').$type<ActionKind>().notNull().default('own'),
      name: text('name').notNull(),
      chainId: chain('chain_id').notNull(),
      state: text('state').$type<ActionState>().notNull(),
      /** Rises with each outcome, as an action can be undone and mined again between two reads of its state. */
      revision: integer('revision').notNull().default(0),
      expiresAt: integer('expires_at'),
      outcome: json<Outcome>('outcome'),
      txHash: text('tx_hash').$type<Hex>(),
      createdAt: integer('created_at').notNull(),
      dropReason: text('drop_reason'),
      /** Copied from the payload, as they are needed for as long as the escrow is open. */
      closeGas: integer('close_gas'),
      plain: boolean('plain'),
      /** Cleared once the action is settled: the chain has it. */
      payload: json<ActionPayload>('payload'),
    },
    (row) => [
      index('actions_owner').on(row.owner),
      index('actions_queue').on(row.state, row.chainId, row.seq),
      index('actions_tx_hash').on(row.txHash),
    ],
  )

  /** The key is the nonce itself, so two writers can never both take one. Rows go once they are final. */
  const transactions = table(
    'transactions',
    {
      chainId: integer('chain_id').notNull(),
      sender: text('sender').$type<Address>().notNull(),
      nonce: integer('nonce').notNull(),
      actions: json<LiveTransaction['actions']>('actions').notNull(),
      signedAtBlock: integer('signed_at_block').notNull(),
      inclusion: json<Inclusion>('inclusion'),
      version: integer('version').notNull(),
      attempts: json<Attempt[]>('attempts').notNull(),
    },
    (row) => [primaryKey({ columns: [row.chainId, row.sender, row.nonce] })],
  )

  /** The keys that each chain's sender runs with, for processes that do not hold them. */
  const senderKeys = table(
    'sender_keys',
    { chainId: integer('chain_id').notNull(), address: text('address').$type<Address>().notNull() },
    (row) => [primaryKey({ columns: [row.chainId, row.address] })],
  )

  /** Gas that nobody paid for. A project or a payer is named only if it is to blame. */
  const gasLosses = table(
    'gas_losses',
    {
      seq: serial('seq'),
      actionId: text('action_id').$type<Hex>().notNull().unique(),
      owner: text('owner').notNull(),
      chainId: integer('chain_id').notNull(),
      projectId: text('project_id'),
      payer: text('payer').$type<AccountId>(),
      plain: boolean('plain').notNull(),
      /** As it counts against the payer's budget, which can be more than was used. */
      gas: integer('gas').notNull(),
      wei: amount('wei').notNull(),
      micros: integer('micros').notNull(),
      at: integer('at').notNull(),
    },
    (row) => [index('gas_losses_at').on(row.at), index('gas_losses_owner').on(row.owner)],
  )

  /** What the treasury has sent to the keys, for the daily cap. */
  const keyRefills = table(
    'key_refills',
    {
      owner: text('owner').primaryKey(),
      chainId: integer('chain_id').notNull(),
      wei: amount('wei').notNull(),
      micros: integer('micros').notNull(),
      createdAt: integer('created_at').notNull(),
    },
    (row) => [index('key_refills_chain').on(row.chainId, row.createdAt)],
  )

  return { actions, transactions, senderKeys, gasLosses, keyRefills }
}
