import { arbitrum, base } from '../test/support/chains.ts'
import { drive } from './load.ts'
import { oneAccountQuotes } from './rates.ts'
import { type Echo, type RequestRate, requestRate } from './requests.ts'
import { fundedPayers, type Payer, withRig } from './rig.ts'
import { signedIntents } from './signed-intents.ts'
import { allCompleted, intentsPerSecond, type Throughput } from './throughput.ts'

export type ProcessRates = {
  apiProcesses: number
  quotes: RequestRate
  statusReads: RequestRate
  completed: Throughput
}

/** One worker process, and the connections spread over one and then two API processes. */
export function ratesOnPostgres(echo: Echo): Promise<ProcessRates[]> {
  return withRig({ chainIds: [base, arbitrum], dialect: 'postgres' }, async ({ world, serve }) => {
    const payers = await fundedPayers(world, 32)
    const worker = await serve('worker')
    const apis: Awaited<ReturnType<typeof serve>>[] = []
    const results: ProcessRates[] = []
    for (const apiProcesses of [1, 2]) {
      const newest = await serve('api')
      apis.push(newest)
      const all = {
        ...newest,
        urls: apis.map(({ url }) => url),
        cpuMs: () => [worker, ...apis].reduce((total, server) => total + server.cpuMs(), 0),
      }
      const known = await signedIntents(all, payers, 500)
      await drive(all, (index) => known[index]?.submit)
      await allCompleted(all, known)
      results.push({
        apiProcesses,
        completed: await intentsPerSecond(world, all, payers, 1000),
        statusReads: await requestRate(all, echo, (index) => ({ path: `/intents/${known[index % known.length]?.id}` })),
        quotes: await oneAccountQuotes(all, echo, payers[0] as Payer),
      })
    }
    return results
  })
}
