import type { Chain } from '../../chain/evm/chain.ts'
import { isCanonical } from '../../chain/evm/receipts.ts'
import type { Checkpoint } from '../../domain/books.ts'
import { alert, type Logger } from '../../runtime/log.ts'
import { type BackgroundJob, loopJob } from '../../runtime/loop.ts'
import { checkpointsOf, postEntries } from '../../store/books.ts'
import type { Database } from '../../store/database.ts'
import { findingsIn } from './audit.ts'
import { countTreasury } from './count.ts'
import { lastCheckpoint, openBooks } from './read.ts'
import { readPage } from './reconcile.ts'

type Deps = { db: Database; chain: Chain; log: Logger }

const countEveryMs = 60_000
const retryAfterMs = 5000

async function postThrough({ db, chain, log }: Deps, count: Checkpoint): Promise<void> {
  for (;;) {
    const { newest, from } = await lastCheckpoint(db, chain)
    if (from.blockNumber >= count.blockNumber) return
    const { entries, checkpoint } = await readPage(db, chain, from, count)
    if (!(await postEntries(db, { newest, keepThrough: from.blockNumber, entries, checkpoint }))) return
    for (const { subject, problem } of findingsIn(entries, checkpoint.balances))
      alert(log, 'books-differ', { chainId: chain.id, subject, problem }, 'The treasury differs from its books')
    if (checkpoint === count) return
  }
}

/**
 * Each call counts the treasury's balances, and stores the books up to the newest count that has become final. Counts
 * wait for that in memory, since only an archive node could give the balances of a final block.
 */
export function bookkeeper(deps: Deps): () => Promise<void> {
  const { db, chain } = deps
  let counts: Checkpoint[] = []
  return async () => {
    const latest = await countTreasury(chain, (await checkpointsOf(db, chain.id, 1))[0])
    const lastFinal = chain.heads.isFinalAtOnce ? latest.blockNumber : await chain.heads.finalNumber()
    const isFinal = (count: Checkpoint): boolean => count.blockNumber <= lastFinal
    const all = [...counts.filter(({ blockNumber }) => blockNumber < latest.blockNumber), latest]
    counts = all.filter((count) => !isFinal(count))
    const due = all.findLast(isFinal)
    if (due && (await isCanonical(chain, due))) await postThrough(deps, due)
  }
}

export function booksJob(deps: Deps): BackgroundJob {
  const { db, chain, log } = deps
  const keep = bookkeeper(deps)
  let isOpen = false
  let triedAt = 0
  return loopJob({
    name: `books:${chain.id}`,
    log,
    intervalMs: retryAfterMs,
    priority: 'scan',
    async pass() {
      if (isOpen && Date.now() - triedAt < countEveryMs) return
      triedAt = Date.now()
      await (isOpen ? keep() : openBooks(db, chain))
      isOpen = true
    },
  })
}
