import type { Hex } from 'viem'
import type { Chain } from './chain.ts'
import { readMany } from './multicall.ts'
import type { Read } from './multicall-codec.ts'

export type Answers = { blockNumber: number; of(read: Read): Hex | undefined }

type Batch = { reads: Map<string, Read>; shared: Map<string, Promise<unknown>>; answers: Promise<Answers> }
type Queue = { open?: Batch; inFlight?: Promise<unknown> }

const mostReadsPerCall = 400
/** How long a batch gathers reads behind the call before it. On a distant node, calls overlap after this. */
const mostGatheringMs = 5

const queues = new WeakMap<Chain, Queue>()

function keyOf({ to, data }: Read): string {
  return to + data
}

function turnAfter(inFlight: Promise<unknown> | undefined): Promise<void> {
  return new Promise((resolve) => {
    if (!inFlight) return void setImmediate(resolve)
    const timer = setTimeout(resolve, mostGatheringMs)
    void inFlight.then(() => {
      clearTimeout(timer)
      resolve()
    })
  })
}

async function sendBatch(chain: Chain, queue: Queue, reads: Map<string, Read>): Promise<Answers> {
  await turnAfter(queue.inFlight)
  if (queue.open?.reads === reads) queue.open = undefined
  const call = readMany(chain, [...reads.values()])
  const inFlight = Promise.allSettled([call]).then(() => {
    if (queue.inFlight === inFlight) queue.inFlight = undefined
  })
  queue.inFlight = inFlight
  const { results, blockNumber } = await call
  const byKey = new Map([...reads.keys()].map((key, index) => [key, results[index]]))
  return { blockNumber, of: (read) => byKey.get(keyOf(read)) }
}

function openBatch(chain: Chain): Batch {
  const queue = queues.get(chain) ?? {}
  queues.set(chain, queue)
  if (!queue.open || queue.open.reads.size >= mostReadsPerCall) {
    const reads = new Map<string, Read>()
    queue.open = { reads, shared: new Map(), answers: sendBatch(chain, queue, reads) }
  }
  return queue.open
}

/**
 * Joins the reads of concurrent requests into one call, each distinct read once. A caller only joins a call that has
 * not been sent, so the answer is never older than the question. Only for allowlisted contracts: one that burns gas
 * would fail everyone's reads.
 */
export function readMerged(chain: Chain, reads: readonly Read[]): Promise<Answers> {
  const batch = openBatch(chain)
  for (const read of reads) batch.reads.set(keyOf(read), read)
  return batch.answers
}

/** Also shares the work on the answers, among callers with the same key. `read` must call `readMerged` before it awaits. */
export function shareRead<Result>(chain: Chain, key: string, read: () => Promise<Result>): Promise<Result> {
  const { shared } = openBatch(chain)
  const result = shared.get(key) ?? read()
  shared.set(key, result)
  return result as Promise<Result>
}
