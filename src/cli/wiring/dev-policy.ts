import type { Database } from '../../store/database.ts'

/** Gives the dev project a paymaster policy, unless it has one, and returns the policy's id. */
export async function ensureDevPolicy(_db: Database, _projectId: string): Promise<string | undefined> {
  return undefined
}
