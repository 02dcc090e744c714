import type { Address, Hex } from 'viem'
import type { ActionState, NewAction, Outcome } from '../../domain/action.ts'
import type { Attempt, Inclusion, LiveTransaction } from '../../domain/transaction.ts'
import type { Kit } from './kit.ts'

export type ActionPayload = Omit<NewAction, 'owner' | 'name' | 'chainId' | 'expiresAt'>

export function sendingTables({ table, index, primaryKey, text, integer, serial, json }: Kit) {
  const actions = table(
    'actions',
    {
      seq: serial('seq'),
      id: text('id').$type<Hex>().notNull().unique(),
      owner: text('owner').notNull(),
      name: text('name').notNull(),
      chainId: integer('chain_id').notNull(),
      state: text('state').$type<ActionState>().notNull(),
      /** Rises with each outcome, as an action can be undone and mined again between two reads of its state. */
      revision: integer('revision').notNull().default(0),
      expiresAt: integer('expires_at'),
      outcome: json<Outcome>('outcome'),
      txHash: text('tx_hash').$type<Hex>(),
      createdAt: integer('created_at').notNull(),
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

  return { actions, transactions }
}
