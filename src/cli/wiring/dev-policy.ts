import type { Database } from '../../store/database.ts'
import { createPolicy, listPolicies } from '../../store/wallet/policies.ts'

const millionDollars = 1e12

/** Gives the dev project a paymaster policy, unless it has one, and returns the policy's id. */
export async function ensureDevPolicy(db: Database, projectId: string): Promise<string> {
  const [first] = await listPolicies(db, projectId)
  return (first ?? (await createPolicy(db, { projectId, name: 'dev', totalMicros: millionDollars }))).id
}
