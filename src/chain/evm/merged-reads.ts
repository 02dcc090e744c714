import type { Hex } from 'viem'
import { SharedPriority } from '../../runtime/priority.ts'
import type { Chain } from './chain.ts'
import { readMany } from './multicall.ts'
import type { Read } from './multicall-codec.ts'

export type Answers = { blockNumber: number; of(read: Read): Hex | undefined }

type Gathered = { reads: Map<string, Read>; priority: SharedPriority; onJoin?(): void }
type Batch = { gathered: Gathered; shared: Map<string, Promise<unknown>>; answers: Promise<Answers> }
type Queue = { open?: Batch; inFlight?: Promise<unknown>; sentAt: number }

const mostReadsPerCall = 400
/** How long a batch gathers reads behind the call before it. On a distant node, calls overlap after this. */
const mostGatheringMs = 5
/** Under a limit, merged reads for quotes and scans take one turn in this many, however many ask. */
const turnsPerRead = 4
const mostLimitedGatheringMs = 400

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

/** Settlement and submits gather for longer only when the limit is nearly spent. */
function spacingMs({ rpc }: Chain, { rank }: SharedPriority): number {
  const isUrgent = rank === 'settlement' || rank === 'submit'
  if (isUrgent && !rpc.isNearLimit) return 0
  return Math.min(mostLimitedGatheringMs, (1000 * turnsPerRead) / rpc.callsPerSecond)
}

async function gather(chain: Chain, queue: Queue, gathered: Gathered): Promise<void> {
  await turnAfter(queue.inFlight)
  const leftMs = (): number => queue.sentAt + spacingMs(chain, gathered.priority) - performance.now()
  if (leftMs() <= 0) return
  await new Promise<void>((resolve) => {
    const timer = setTimeout(resolve, leftMs())
    gathered.onJoin = () => {
      if (leftMs() > 0) return
      gathered.onJoin = undefined
      clearTimeout(timer)
      setImmediate(resolve)
    }
  })
}

async function sendBatch(chain: Chain, queue: Queue, gathered: Gathered): Promise<Answers> {
  await gather(chain, queue, gathered)
  const { reads, priority } = gathered
  const close = (): void => {
    if (queue.open?.gathered === gathered) queue.open = undefined
  }
  // The batch stays open while it waits for its turn at the provider.
  const collect = (): Read[] => {
    close()
    queue.sentAt = performance.now()
    return [...reads.values()]
  }
  const call = priority.run(() => readMany(chain, collect)).finally(close)
  const inFlight = Promise.allSettled([call]).then(() => {
    if (queue.inFlight === inFlight) queue.inFlight = undefined
  })
  queue.inFlight = inFlight
  const { results, blockNumber } = await call
  const byKey = new Map([...reads.keys()].map((key, index) => [key, results[index]]))
  return { blockNumber, of: (read) => byKey.get(keyOf(read)) }
}

function joinBatch(chain: Chain): Batch {
  const queue = queues.get(chain) ?? { sentAt: Number.NEGATIVE_INFINITY }
  queues.set(chain, queue)
  if (!queue.open || queue.open.gathered.reads.size >= mostReadsPerCall) {
    const gathered = { reads: new Map<string, Read>(), priority: new SharedPriority() }
    queue.open = { gathered, shared: new Map(), answers: sendBatch(chain, queue, gathered) }
  }
  queue.open.gathered.priority.join()
  queue.open.gathered.onJoin?.()
  return queue.open
}

/**
 * Joins the reads of concurrent requests into one call, each distinct read once. A caller only joins a call that has
 * not been sent, so the answer is never older than the question. Only for allowlisted contracts: one that burns gas
 * would fail everyone's reads.
 */
export function readMerged(chain: Chain, reads: readonly Read[]): Promise<Answers> {
  const batch = joinBatch(chain)
  for (const read of reads) batch.gathered.reads.set(keyOf(read), read)
  return batch.answers
}

/** Also shares the work on the answers, among callers with the same key. `read` must call `readMerged` before it awaits. */
export function shareRead<Result>(chain: Chain, key: string, read: () => Promise<Result>): Promise<Result> {
  const { shared, gathered } = joinBatch(chain)
  const result = shared.get(key) ?? gathered.priority.run(read)
  shared.set(key, result)
  return result as Promise<Result>
}
