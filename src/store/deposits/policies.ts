import { eq } from 'drizzle-orm'
import type { DepositPolicy } from '../../domain/deposit.ts'
import type { Reader, Transaction } from '../database.ts'

export async function readDepositPolicy({ sql, tables }: Reader, projectId: string): Promise<DepositPolicy> {
  const [row] = await sql.select().from(tables.depositPolicies).where(eq(tables.depositPolicies.projectId, projectId))
  return row?.policy ?? {}
}

/** Call it before the transaction's other writes. */
export async function changeDepositPolicy(
  tx: Transaction,
  projectId: string,
  change: (policy: DepositPolicy) => DepositPolicy,
): Promise<void> {
  const { depositPolicies } = tx.tables
  await tx.lock(`deposit-policy:${projectId}`)
  const policy = change(await readDepositPolicy(tx, projectId))
  await tx.sql
    .insert(depositPolicies)
    .values({ projectId, policy })
    .onConflictDoUpdate({ target: depositPolicies.projectId, set: { policy } })
}
