import { inArray } from 'drizzle-orm'
import { expect, onTestFinished, test, vi } from 'vitest'
import { openSqlite } from '../../src/store/drivers/sqlite.ts'
import { followFinishedIntents } from '../../src/store/finished-intents.ts'
import { startDatabase } from '../support/databases.ts'

test('each finished intent is reported once: old, new, finished later or committed out of order', async () => {
  const database = await startDatabase()
  const db = openSqlite(database.url)
  onTestFinished(async () => {
    vi.useRealTimers()
    await db.close().finally(database.stop)
  })
  const { intents } = db.tables
  const shared = {
    projectId: '',
    account: '0x',
    recipient: '0x',
    destinationChainId: 1,
    layer: 'INVENTORY',
    progress: {},
  }
  const numbers = { valueMicros: 0, marginMicros: 0, version: 1, updatedAt: 0 }
  const insert = (seqs: number[], status: string, createdAt: number) =>
    db.write(async (tx) => {
      await tx.sql
        .insert(intents)
        .values(seqs.map((seq) => ({ ...shared, ...numbers, seq, id: `${seq}`, status, createdAt })))
    })
  const reported: number[] = []
  const catchUp = followFinishedIntents(db, ({ seq }) => reported.push(seq))
  const news = async () => catchUp().then(() => reported.splice(0))

  const old = Array.from({ length: 1500 }, (_, index) => index + 2)
  await insert([1], 'PENDING', 0)
  await insert(old, 'COMPLETED', 0)
  await insert([2001], 'FAILED', Date.now())
  await insert([2002], 'FILLED', Date.now())
  expect(await news()).toEqual([...old, 2001])
  await insert([2000], 'COMPLETED', Date.now())
  expect(await news()).toEqual([2000])

  vi.setSystemTime(Date.now() + 120_000)
  expect(await news()).toEqual([])
  await db.write(
    async (tx) =>
      void (await tx.sql
        .update(intents)
        .set({ status: 'COMPLETED' })
        .where(inArray(intents.seq, [1, 2002]))),
  )
  expect(await news()).toEqual([1, 2002])
  expect(await news()).toEqual([])
})
