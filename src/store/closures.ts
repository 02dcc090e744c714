import { eq } from 'drizzle-orm'
import { type Closure, distinctClosures } from '../domain/lane.ts'
import { batched } from '../runtime/batched.ts'
import { type Database, prepared, type Reader } from './database.ts'
import { toJson } from './json.ts'

const selectClosures = prepared(({ sql, tables: { laneClosures } }) =>
  sql.select().from(laneClosures).orderBy(laneClosures.partition),
)

/** The lanes that open intents keep closed, whichever worker follows them. */
export const storedClosures: (db: Reader) => Promise<Closure[]> = batched<Reader, void, Closure[]>(async (db) =>
  distinctClosures((await selectClosures(db)).flatMap(({ closures }) => closures)),
)

/** Writes only the partitions that differ from what is stored, so it also corrects a late write of an earlier holder. */
export async function storeClosures(db: Database, byPartition: ReadonlyMap<number, Closure[]>): Promise<void> {
  const stored = new Map((await selectClosures(db)).map(({ partition, closures }) => [partition, closures]))
  const changed = [...byPartition].filter(([at, closures]) => toJson(closures) !== toJson(stored.get(at) ?? []))
  if (changed.length === 0) return
  await db.write(async ({ sql, tables: { laneClosures } }) => {
    for (const [partition, closures] of changed)
      await (closures.length === 0
        ? sql.delete(laneClosures).where(eq(laneClosures.partition, partition))
        : sql
            .insert(laneClosures)
            .values({ partition, closures })
            .onConflictDoUpdate({ target: laneClosures.partition, set: { closures } }))
  })
}
