import pg from 'pg'
import { type RpcProxy, startRpcProxy } from '../test/faults/rpc-proxy.ts'
import { arbitrum, base } from '../test/support/chains.ts'
import { startWorld } from '../test/support/world.ts'
import { drive } from './load.ts'
import { fundedPayers, type Payer, quoteRequest } from './rig.ts'
import { signedIntents } from './signed-intents.ts'
import { allCompleted } from './throughput.ts'

export type Calls = { queries: number; rpcCalls: number }

/** Counts every statement that this process sends to PostgreSQL, `begin` and `commit` included. */
function countQueries(): { count(): number; stop(): void } {
  const { query } = pg.Client.prototype
  let count = 0
  pg.Client.prototype.query = function (this: pg.Client, ...args: unknown[]) {
    count++
    return Reflect.apply(query, this, args)
  } as typeof query
  return { count: () => count, stop: () => void Object.assign(pg.Client.prototype, { query }) }
}

/** Under load, with the server in this process. An intent's figures run from its submit to COMPLETED. */
export async function callsEach(count: number): Promise<{ quote: Calls; intent: Calls }> {
  const proxies: RpcProxy[] = []
  const queries = countQueries()
  const world = await startWorld({
    chainIds: [base, arbitrum],
    dialect: 'postgres',
    async configure({ chains }, devnet) {
      for (const chain of chains) {
        const proxy = await startRpcProxy(devnet.chain(chain.id).rpcUrl)
        proxies.push(proxy)
        chain.rpcUrls = [proxy.url]
      }
    },
  })
  const rpcCalls = (): number => proxies.reduce((total, proxy) => total + proxy.count(), 0)
  async function callsOf(work: () => Promise<unknown>): Promise<Calls> {
    const [queriesBefore, rpcCallsBefore] = [queries.count(), rpcCalls()]
    await work()
    return { queries: (queries.count() - queriesBefore) / count, rpcCalls: (rpcCalls() - rpcCallsBefore) / count }
  }
  try {
    const server = { urls: [world.url], apiKey: world.apiKey }
    const payers = await fundedPayers(world, 100)
    const payerAt = (index: number): Payer => payers[index % payers.length] as Payer
    const quote = await callsOf(() =>
      drive(server, (index) => (index < count ? quoteRequest(payerAt(index).address, index) : undefined)),
    )
    const intents = await signedIntents(server, payers, count)
    const intent = await callsOf(async () => {
      await drive(server, (index) => intents[index]?.submit)
      await allCompleted(server, intents)
    })
    return { quote, intent }
  } finally {
    queries.stop()
    await world.stop()
    await Promise.all(proxies.map((proxy) => proxy.stop()))
  }
}
