import type { Database } from '../../src/store/database.ts'
import { scanUnfinished } from '../../src/store/intents.ts'
import { liveTransactions } from '../../src/store/transactions.ts'
import { mineToFinality } from './chains.ts'
import { until } from './until.ts'
import type { World } from './world.ts'

/** Mines a depth ahead each time that the server has a new transaction mined, until it has nothing left to follow. */
export async function settleByMining(world: World, db: Database = world.core.db) {
  const buried = new Set<string>()
  await until(async () => {
    const live = (await Promise.all(world.devnet.chains.map(({ id }) => liveTransactions(db, id)))).flat()
    const keys = live.map(({ chainId, sender, nonce }) => `${chainId} ${sender} ${nonce}`)
    if (live.every(({ inclusion }) => inclusion) && keys.some((key) => !buried.has(key))) {
      for (const key of keys) buried.add(key)
      await mineToFinality(world)
    }
    return live.length === 0 && (await scanUnfinished(db)).size === 0
  }, 'everything to be final')
}
