import { setImmediate as yieldToOthers } from 'node:timers/promises'
import { isFinal } from '../domain/intent.ts'
import type { Reader } from './database.ts'
import { type IntentOutcome, outcomesAfter, outcomesAt } from './intent-figures.ts'

const pageSize = 1000

/** PostgreSQL can commit a row after one with a higher `seq`, so the newest rows are read again for this long. */
const commitWindowMs = 60_000

/**
 * Gives a function that reports each finished intent once, whichever process finished it. Only its first run reads the
 * whole table, in pages. Runs must not overlap, and one that fails loses nothing.
 */
export function followFinishedIntents(db: Reader, report: (intent: IntentOutcome) => void): () => Promise<void> {
  /** Up to here every row is either reported or in `open`. */
  let passed = 0
  const open = new Set<number>()
  const reportedAhead = new Set<number>()

  async function rereadOpen(): Promise<void> {
    const seqs = [...open]
    for (let start = 0; start < seqs.length; start += pageSize)
      for (const row of await outcomesAt(db, seqs.slice(start, start + pageSize)))
        if (isFinal(row.status) && open.delete(row.seq)) report(row)
  }

  function take(row: IntentOutcome, canPass: boolean): void {
    const finished = isFinal(row.status)
    if (finished && !reportedAhead.has(row.seq)) report(row)
    if (!canPass) return void (finished && reportedAhead.add(row.seq))
    passed = row.seq
    reportedAhead.delete(row.seq)
    if (!finished) open.add(row.seq)
  }

  return async () => {
    await rereadOpen()
    const settledBefore = Date.now() - commitWindowMs
    for (let position = passed; ; await yieldToOthers()) {
      const rows = await outcomesAfter(db, position, pageSize)
      for (const row of rows) {
        take(row, position === passed && row.createdAt < settledBefore)
        position = row.seq
      }
      if (rows.length < pageSize) return
    }
  }
}
