import { Histogram, Registry } from 'prom-client'
import type { Address } from 'viem'
import type { Chains } from '../../../chain/evm/chain.ts'
import type { Config } from '../../../config/schema.ts'
import { asBelayError } from '../../../domain/errors.ts'
import type { Lanes } from '../../../routing/lanes.ts'
import type { Reader } from '../../../store/database.ts'
import { chainSource, lanesSource } from './chain.ts'
import { databaseSource, finishedIntentsSource } from './database.ts'
import { rpcMetrics } from './rpc.ts'
import { reader, registryOf, type Sample } from './source.ts'

type Deps = { db: Reader; chains: Chains; config: Config; lanes: Lanes; senders: Address[] }

export type Metrics = {
  /** In Prometheus's text format. Nothing is read between scrapes. */
  scrape(): Promise<string>
  timeQuote<Result>(quote: () => Promise<Result>): Promise<Result>
}

export function createMetrics({ db, chains, config, lanes, senders }: Deps): Metrics {
  const own = new Registry()
  const quoteTime = new Histogram({
    name: 'belay_quote_seconds',
    help: 'The time that this process took to work out a quote or to refuse one.',
    labelNames: ['outcome'],
    buckets: [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5],
    registers: [own],
  })
  quoteTime.zero({ outcome: 'ok' })
  const finished = finishedIntentsSource(db)
  const chainSources = [...chains.values()].flatMap((chain) => [
    chainSource(chain, senders, config.rebalancing),
    lanesSource(chain, lanes),
  ])
  const sources = [finished, databaseSource(db), ...chainSources].map((source) => ({ source, read: reader(source) }))

  return {
    async scrape() {
      const results = await Promise.all(sources.map(async ({ source, read }) => ({ source, samples: await read() })))
      const gauges = results.flatMap(({ source, samples }): Sample[] => [
        ['belay_source_up', samples ? 1 : 0, { source: source.name }],
        ...(samples ?? []),
      ])
      // Totals that are still being counted would look like a burst of intents.
      const isCounted = results.some(({ source, samples }) => source === finished && samples)
      const rpc = rpcMetrics(chains)
      return Registry.merge([
        own,
        rpc.counters,
        registryOf([...gauges, ...rpc.gauges]),
        ...(isCounted ? [finished.registry] : []),
      ]).metrics()
    },
    async timeQuote(quote) {
      const end = quoteTime.startTimer()
      try {
        const result = await quote()
        end({ outcome: 'ok' })
        return result
      } catch (error) {
        end({ outcome: asBelayError(error)?.code ?? 'error' })
        throw error
      }
    },
  }
}
