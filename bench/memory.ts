import { arbitrum, base } from '../test/support/chains.ts'
import { rateOf } from './load.ts'
import { fundedPayers, type Payer, quoteRequest, type ServerProcess, withRig } from './rig.ts'
import { intentsPerSecond } from './throughput.ts'

export type MemoryUse = { peakMb: number; peakMbByQuarter: number[] }

const sampleEveryMs = 250

/** Samples the resident size until it is stopped. */
export function watchMemory(server: ServerProcess): { stop(): MemoryUse } {
  const samples: number[] = []
  const timer = setInterval(() => samples.push(server.rssMb()), sampleEveryMs).unref()
  return {
    stop() {
      clearInterval(timer)
      const quarter = (index: number): number[] =>
        samples.slice((samples.length * index) / 4, (samples.length * (index + 1)) / 4)
      return { peakMb: Math.max(...samples), peakMbByQuarter: [0, 1, 2, 3].map((index) => Math.max(...quarter(index))) }
    },
  }
}

/** The same mix of quotes and intents over and over, for long enough that quotes expire and are swept. */
export function memoryOverTime(seconds: number): Promise<MemoryUse & { seconds: number }> {
  return withRig({ chainIds: [base, arbitrum] }, async ({ world, serve }) => {
    const [payers, server] = await Promise.all([fundedPayers(world, 32), serve()])
    const memory = watchMemory(server)
    for (const end = Date.now() + seconds * 1000; Date.now() < end; ) {
      await rateOf(server, 3, (index) => quoteRequest((payers[index % payers.length] as Payer).address, index))
      await intentsPerSecond(world, server, payers, 300)
    }
    return { ...memory.stop(), seconds }
  })
}
