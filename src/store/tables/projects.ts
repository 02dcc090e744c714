import type { Address } from 'viem'
import type { Scope } from '../../domain/project.ts'
import type { Kit } from './kit.ts'

export function projectTables({ table, index, text, integer, json }: Kit) {
  const projects = table('projects', {
    id: text('id').primaryKey(),
    name: text('name').notNull().unique(),
    sponsorBudgetMicros: integer('sponsor_budget_micros').notNull().default(0),
    appFeesPendingMicros: integer('app_fees_pending_micros').notNull().default(0),
    appFeesWithdrawableMicros: integer('app_fees_withdrawable_micros').notNull().default(0),
    payoutAddress: text('payout_address').$type<Address>(),
    createdAt: integer('created_at').notNull(),
  })

  const apiKeys = table(
    'api_keys',
    {
      id: text('id').primaryKey(),
      projectId: text('project_id')
        .notNull()
        .references(() => projects.id),
      hash: text('hash').notNull().unique(),
      label: text('label').notNull(),
      scopes: json<Scope[]>('scopes').notNull(),
      createdAt: integer('created_at').notNull(),
      revokedAt: integer('revoked_at'),
    },
    (row) => [index('api_keys_project').on(row.projectId)],
  )

  /** Switches that hold for every process. */
  const settings = table('settings', { name: text('name').primaryKey(), value: text('value').notNull() })

  return { projects, apiKeys, settings }
}
