import { sql } from 'drizzle-orm'
import type { Hex } from 'viem'
import type { AccountId, TokenId } from '../../domain/address.ts'
import type { ContractVersion } from '../../domain/contract-version.ts'
import type { Funding, IntentStatus, Progress } from '../../domain/intent.ts'
import type { SettlementLayer } from '../../domain/order.ts'
import type { Route } from '../../domain/route.ts'
import { routeUpgrades } from '../upgrades.ts'
import type { Kit } from './kit.ts'

export function intentTables({ table, index, primaryKey, text, integer, chain, serial, boolean, amount, json }: Kit) {
  const quotes = table(
    'quotes',
    {
      id: text('id').primaryKey(),
      projectId: text('project_id').notNull(),
      expiresAt: integer('expires_at').notNull(),
      route: json<Route>('route', routeUpgrades).notNull(),
    },
    (row) => [index('quotes_expiry').on(row.expiresAt)],
  )

  /** Quotes that are paid by transaction, until they become intents or can no longer be paid. */
  const payments = table(
    'payments',
    {
      fillId: text('fill_id').$type<Hex>().primaryKey(),
      projectId: text('project_id').notNull(),
      chainId: integer('chain_id').notNull(),
      contractVersion: integer('contract_version').$type<ContractVersion>().notNull(),
      /** No earlier block can hold the payment. */
      fromBlock: integer('from_block').notNull(),
      /** The order's, in Unix seconds. */
      deadline: integer('deadline').notNull(),
      /** What the escrow holds, once it is found. */
      paid: amount('paid'),
      route: json<Route>('route', routeUpgrades).notNull(),
    },
    (row) => [
      index('payments_block').on(row.chainId, row.fromBlock),
      index('payments_deadline').on(row.chainId, row.deadline),
      index('payments_found').on(row.deadline).where(sql`paid is not null`),
    ],
  )

  /** What changes and what is searched. The bulky parts are in `intentOrders`, so that updates and scans stay cheap. */
  const intents = table(
    'intents',
    {
      seq: serial('seq'),
      id: text('id').notNull().unique(),
      projectId: text('project_id').notNull(),
      account: text('account').$type<AccountId>().notNull(),
      recipient: text('recipient').$type<AccountId>().notNull(),
      destinationChainId: chain('destination_chain_id').notNull(),
      layer: text('layer').$type<SettlementLayer>().notNull(),
      valueMicros: integer('value_micros').notNull(),
      marginMicros: integer('margin_micros').notNull(),
      /** Whether it was accepted under a cap on trades, and so is in `tradeVolumes`. */
      tradeCounted: boolean('trade_counted').notNull().default(false),
      status: text('status').$type<IntentStatus>().notNull(),
      progress: json<Progress>('progress').notNull(),
      version: integer('version').notNull(),
      createdAt: integer('created_at').notNull(),
      updatedAt: integer('updated_at').notNull(),
      filledAt: integer('filled_at'),
    },
    (row) => [
      index('intents_status').on(row.status, row.seq),
      index('intents_project').on(row.projectId, row.seq),
      index('intents_account').on(row.account, row.seq),
      index('intents_recipient').on(row.recipient, row.seq),
      index('intents_created').on(row.createdAt),
    ],
  )

  const intentOrders = table('intent_orders', {
    id: text('id').primaryKey(),
    route: json<Route>('route', routeUpgrades).notNull(),
    funding: json<Funding>('funding').notNull(),
  })

  /** Every version of an intent's progress, for timelines and resumable streams. */
  const intentHistory = table(
    'intent_history',
    {
      intentId: text('intent_id').notNull(),
      version: integer('version').notNull(),
      progress: json<Progress>('progress').notNull(),
      at: integer('at').notNull(),
    },
    (row) => [primaryKey({ columns: [row.intentId, row.version] })],
  )

  const reservations = table(
    'reservations',
    {
      /** Named as an action's owner is. */
      owner: text('owner').notNull(),
      chainId: chain('chain_id').notNull(),
      holder: text('holder').$type<AccountId>().notNull(),
      token: text('token').$type<TokenId>().notNull(),
      amount: amount('amount').notNull(),
      spentAtBlock: integer('spent_at_block').notNull(),
      /** When the owner finished with it. The row is swept a while later. */
      closedAt: integer('closed_at'),
    },
    (row) => [
      primaryKey({ columns: [row.owner, row.chainId, row.holder, row.token] }),
      index('reservations_holding').on(row.holder, row.chainId, row.spentAtBlock),
    ],
  )

  /** Totals over all projects of the intents created in one minute, for plots. They can be derived from `intents`. */
  const intentRollups = table(
    'intent_rollups',
    {
      startsAt: integer('starts_at').primaryKey(),
      unfinished: integer('unfinished').notNull(),
      completed: integer('completed').notNull(),
      failed: integer('failed').notNull(),
      volumeMicros: integer('volume_micros').notNull(),
      marginMicros: integer('margin_micros').notNull(),
      fills: integer('fills').notNull(),
      totalFillMs: integer('total_fill_ms').notNull(),
      slowestFillMs: integer('slowest_fill_ms').notNull(),
    },
    (row) => [index('intent_rollups_unfinished').on(row.startsAt).where(sql`unfinished > 0`)],
  )

  /** What one account, or `all`, traded between assets in each minute of the last hour. */
  const tradeVolumes = table(
    'trade_volumes',
    {
      trader: text('trader').notNull(),
      minute: integer('minute').notNull(),
      micros: integer('micros').notNull(),
    },
    (row) => [primaryKey({ columns: [row.trader, row.minute] }), index('trade_volumes_minute').on(row.minute)],
  )

  return { quotes, payments, intents, intentOrders, intentHistory, reservations, intentRollups, tradeVolumes }
}
