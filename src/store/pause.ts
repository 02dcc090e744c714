import { eq } from 'drizzle-orm'
import { BelayError } from '../domain/errors.ts'
import { batched } from '../runtime/batched.ts'
import { type Database, prepared, type Reader } from './database.ts'

const selectPaused = prepared(({ sql, tables: { settings } }) =>
  sql.select({ value: settings.value }).from(settings).where(eq(settings.name, 'paused')),
)

export async function isPaused(db: Reader): Promise<boolean> {
  return (await selectPaused(db))[0]?.value === 'true'
}

const isPausedForAll = batched<Reader, void, boolean>(isPaused)

/** For whatever gives out quotes. Open intents go on to their end. */
export async function refuseIfPaused(db: Reader): Promise<void> {
  if (await isPausedForAll(db)) throw new BelayError('paused', 'The operator has paused new quotes.')
}

export function setPaused(db: Database, paused: boolean): Promise<void> {
  const value = String(paused)
  return db.write(async ({ sql, tables: { settings } }) => {
    await sql
      .insert(settings)
      .values({ name: 'paused', value })
      .onConflictDoUpdate({ target: settings.name, set: { value } })
  })
}
