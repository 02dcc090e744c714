import type { Address, Hex } from 'viem'
import type { Checkpoint, Entry } from '../../domain/books.ts'
import type { Kit } from './kit.ts'

export function bookTables({ table, index, primaryKey, text, integer, serial, amount, json }: Kit) {
  const bookEntries = table(
    'book_entries',
    {
      seq: serial('seq'),
      chainId: integer('chain_id').notNull(),
      blockNumber: integer('block_number').notNull(),
      at: integer('at').notNull(),
      txHash: text('tx_hash').$type<Hex>(),
      kind: text('kind').$type<Entry['kind']>().notNull(),
      token: text('token').$type<Address>().notNull(),
      amount: amount('amount').notNull(),
      party: text('party').$type<Address>(),
      owner: text('owner'),
    },
    (row) => [index('book_entries_block').on(row.chainId, row.blockNumber), index('book_entries_at').on(row.at)],
  )

  /** The newest of a chain says how far its entries go. Older ones are there to fall back on after a deep reorg. */
  const bookCheckpoints = table(
    'book_checkpoints',
    {
      chainId: integer('chain_id').notNull(),
      blockNumber: integer('block_number').notNull(),
      blockHash: text('block_hash').$type<Hex>().notNull(),
      at: integer('at').notNull(),
      treasuryOwner: text('treasury_owner').$type<Address>().notNull(),
      balances: json<Checkpoint['balances']>('balances').notNull(),
    },
    (row) => [primaryKey({ columns: [row.chainId, row.blockNumber] })],
  )

  /** Transactions that a restored database had no record of, and that recovery took to be Belay's own. */
  const adoptedTransactions = table('adopted_transactions', { txHash: text('tx_hash').$type<Hex>().primaryKey() })

  return { bookEntries, bookCheckpoints, adoptedTransactions }
}
