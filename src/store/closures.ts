import { eq } from 'drizzle-orm'
import type { Closure } from '../domain/lane.ts'
import { batched } from '../runtime/batched.ts'
import { type Database, prepared, type Reader } from './database.ts'

const name = 'closures'

const selectClosures = prepared(({ sql, tables: { settings } }) =>
  sql.select({ value: settings.value }).from(settings).where(eq(settings.name, name)),
)

/** The lanes that the engine has closed, for every process to read. */
export const storedClosures: (db: Reader) => Promise<Closure[]> = batched<Reader, void, Closure[]>(async (db) =>
  JSON.parse((await selectClosures(db))[0]?.value ?? '[]'),
)

export function storeClosures(db: Database, closures: readonly Closure[]): Promise<void> {
  const value = JSON.stringify(closures)
  return db.write(async ({ sql, tables: { settings } }) => {
    await sql.insert(settings).values({ name, value }).onConflictDoUpdate({ target: settings.name, set: { value } })
  })
}
