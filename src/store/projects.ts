import { randomUUID } from 'node:crypto'
import { and, eq, gte, or, sql } from 'drizzle-orm'
import type { Address } from 'viem'
import { BelayError } from '../domain/errors.ts'
import { type Usd, usdFromMicros, usdToMicrosDown } from '../domain/money.ts'
import type { Project } from '../domain/project.ts'
import type { Database, Reader, Transaction } from './database.ts'
import type { Tables } from './tables/all.ts'

function toProject(row: Tables['projects']['$inferSelect']): Project {
  return {
    id: row.id,
    name: row.name,
    sponsorBudget: usdFromMicros(row.sponsorBudgetMicros),
    appFeesPending: usdFromMicros(row.appFeesPendingMicros),
    appFeesWithdrawable: usdFromMicros(row.appFeesWithdrawableMicros),
    payoutAddress: row.payoutAddress ?? undefined,
    createdAt: row.createdAt,
  }
}

export type ProjectSettings = { sponsorBudget?: Usd; payoutAddress?: Address }

function toColumns({ sponsorBudget, payoutAddress }: ProjectSettings): Partial<Tables['projects']['$inferInsert']> {
  return {
    sponsorBudgetMicros: sponsorBudget === undefined ? undefined : usdToMicrosDown(sponsorBudget),
    payoutAddress,
  }
}

export function createProject(
  db: Database,
  project: ProjectSettings & { name: string; id?: string },
): Promise<Project> {
  return db.write(async (tx) => {
    const [row] = await tx.sql
      .insert(tx.tables.projects)
      .values({ ...toColumns(project), id: project.id ?? randomUUID(), name: project.name, createdAt: Date.now() })
      .onConflictDoNothing()
      .returning()
    if (!row) throw new BelayError('conflict', `A project named ${JSON.stringify(project.name)} exists already.`)
    return toProject(row)
  })
}

/** At least one setting must be given. */
export function updateProject(db: Database, id: string, settings: ProjectSettings): Promise<Project | undefined> {
  const { projects } = db.tables
  return db.write(async (tx) => {
    const [row] = await tx.sql.update(projects).set(toColumns(settings)).where(eq(projects.id, id)).returning()
    return row && toProject(row)
  })
}

export async function findProject({ sql: queries, tables }: Reader, idOrName: string): Promise<Project | undefined> {
  const { projects } = tables
  const [row] = await queries
    .select()
    .from(projects)
    .where(or(eq(projects.id, idOrName), eq(projects.name, idOrName)))
  return row && toProject(row)
}

export async function listProjects({ sql: queries, tables }: Reader): Promise<Project[]> {
  return (await queries.select().from(tables.projects).orderBy(tables.projects.createdAt)).map(toProject)
}

/** Changes in millionths of a dollar. */
export type BalanceChanges = { sponsorBudget?: number; appFeesPending?: number; appFeesWithdrawable?: number }

/** Applies all the changes, or none (and says false) if a balance would go below zero. */
export async function changeProjectBalances(tx: Transaction, id: string, changes: BalanceChanges): Promise<boolean> {
  const { sponsorBudget = 0, appFeesPending = 0, appFeesWithdrawable = 0 } = changes
  if (sponsorBudget === 0 && appFeesPending === 0 && appFeesWithdrawable === 0) return true
  const { projects } = tx.tables
  const changed = await tx.sql
    .update(projects)
    .set({
      sponsorBudgetMicros: sql`${projects.sponsorBudgetMicros} + ${sponsorBudget}`,
      appFeesPendingMicros: sql`${projects.appFeesPendingMicros} + ${appFeesPending}`,
      appFeesWithdrawableMicros: sql`${projects.appFeesWithdrawableMicros} + ${appFeesWithdrawable}`,
    })
    .where(
      and(
        eq(projects.id, id),
        gte(projects.sponsorBudgetMicros, -sponsorBudget),
        gte(projects.appFeesWithdrawableMicros, -appFeesWithdrawable),
      ),
    )
    .returning({ id: projects.id })
  return changed.length > 0
}
