import { createHash, randomBytes } from 'node:crypto'
import { and, eq, isNull, sql } from 'drizzle-orm'
import { type Caller, type Scope, scopes } from '../domain/project.ts'
import { type Database, prepared, type Reader } from './database.ts'
import type { Tables } from './tables/all.ts'

export type ApiKey = Omit<Tables['apiKeys']['$inferSelect'], 'hash'>

/** Keys are long and random, so a fast hash is enough. */
function hashOf(secret: string): string {
  return createHash('sha256').update(secret).digest('hex')
}

/** The secret is returned here and stored nowhere. */
export async function createApiKey(
  db: Database,
  options: { projectId: string; label?: string; scopes?: Scope[]; secret?: string },
): Promise<ApiKey & { secret: string }> {
  const secret = options.secret ?? `belay_${randomBytes(24).toString('hex')}`
  const key: ApiKey = {
    id: `key_${randomBytes(6).toString('hex')}`,
    projectId: options.projectId,
    label: options.label ?? '',
    scopes: options.scopes ?? [...scopes],
    createdAt: Date.now(),
    revokedAt: null,
  }
  await db.write(async (tx) => void (await tx.sql.insert(tx.tables.apiKeys).values({ ...key, hash: hashOf(secret) })))
  return { ...key, secret }
}

const selectCaller = prepared(({ sql: queries, tables: { apiKeys } }) =>
  queries
    .select({ keyId: apiKeys.id, projectId: apiKeys.projectId, scopes: apiKeys.scopes })
    .from(apiKeys)
    .where(and(eq(apiKeys.hash, sql.placeholder('hash')), isNull(apiKeys.revokedAt))),
)

export async function findCaller(db: Reader, secret: string): Promise<Caller | undefined> {
  return (await selectCaller(db, { hash: hashOf(secret) }))[0]
}

export async function listApiKeys(
  { sql: queries, tables: { apiKeys } }: Reader,
  projectId?: string,
): Promise<ApiKey[]> {
  const rows = await queries
    .select()
    .from(apiKeys)
    .where(projectId === undefined ? undefined : eq(apiKeys.projectId, projectId))
    .orderBy(apiKeys.createdAt)
  return rows.map(({ hash: _hash, ...key }) => key)
}

/** Says whether the key exists. Revoking it again keeps the first time. */
export function revokeApiKey(db: Database, id: string): Promise<boolean> {
  const { apiKeys } = db.tables
  return db.write(async (tx) => {
    const revokedAt = sql`coalesce(${apiKeys.revokedAt}, ${Date.now()})`
    const rows = await tx.sql.update(apiKeys).set({ revokedAt }).where(eq(apiKeys.id, id)).returning({ id: apiKeys.id })
    return rows.length > 0
  })
}
