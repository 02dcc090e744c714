import type { Hex } from 'viem'
import type { Chain } from './chain.ts'
import { type Read, readMany } from './multicall.ts'

export type Answers = { blockNumber: number; of(read: Read): Hex | undefined }

type Batch = { reads: Map<string, Read>; answers: Promise<Answers> }

const mostReadsPerCall = 400
const openBatches = new WeakMap<Chain, Batch>()

function keyOf({ to, data }: Read): string {
  return to + data
}

function openBatch(chain: Chain): Batch {
  const reads = new Map<string, Read>()
  const answers = new Promise((resolve) => setImmediate(resolve)).then(async () => {
    if (openBatches.get(chain)?.reads === reads) openBatches.delete(chain)
    const { results, blockNumber } = await readMany(chain, [...reads.values()])
    const byKey = new Map([...reads.keys()].map((key, index) => [key, results[index]]))
    return { blockNumber, of: (read: Read) => byKey.get(keyOf(read)) }
  })
  return { reads, answers }
}

/**
 * Joins the reads of concurrent requests into one call, each distinct read once. A caller only joins a call that has
 * not been sent, so the answer is never older than the question. Only for allowlisted contracts: one that burns gas
 * would fail everyone's reads.
 */
export function readMerged(chain: Chain, reads: readonly Read[]): Promise<Answers> {
  let batch = openBatches.get(chain)
  if (!batch || batch.reads.size >= mostReadsPerCall) {
    batch = openBatch(chain)
    openBatches.set(chain, batch)
  }
  for (const read of reads) batch.reads.set(keyOf(read), read)
  return batch.answers
}
