import { setTimeout as sleep } from 'node:timers/promises'
import { asBelayError } from '../../domain/errors.ts'
import { isFinal } from '../../domain/intent.ts'
import { findStrays, type Stray } from '../../layers/inventory/audit/strays.ts'
import { withPriority } from '../../runtime/priority.ts'
import type { Reader } from '../../store/database.ts'
import { findIntentState, scanUnfinished } from '../../store/intents.ts'
import { type Recovered, recordRecovered } from '../../store/recovery.ts'
import { advance, type CloseDeps, type Standing } from './close.ts'
import { judge } from './judge.ts'
import { recoverPayouts } from './payouts.ts'
import { hasEnded, type Report, reportEscrow, reportFill } from './report.ts'
import { type LostEscrow, type Survey, survey } from './survey.ts'

export type RecoverOptions = {
  /** Unix milliseconds. Older blocks are left out. */
  sinceMs: number
  dryRun: boolean
  /** The longest wait for what is being sent, or is nearly final. */
  waitMs: number
  /** Called whenever there is work that needs the sender and the engine. */
  needWorker(): void
}

const passEveryMs = 500

export function causeOf(error: unknown): string {
  return (asBelayError(error) ?? (error as Error)).message.split('\n')[0] ?? ''
}

/** Those that a bridge carries are left out: nothing is owed on them, and they can take hours. */
async function stillOpen(db: Reader, ids: Iterable<string>): Promise<string[]> {
  const open: string[] = []
  for (const id of ids) {
    const progress = (await findIntentState(db, id))?.progress
    if (progress && !isFinal(progress.status) && !progress.bridge) open.push(id)
  }
  return open
}

/** A fill and its escrows are recorded together, as each explains the other. */
function accountedFor(found: Survey, { escrows, fills }: Pick<Report, 'escrows' | 'fills'>): Recovered[] {
  const unfinished = new Set(escrows.filter((escrow) => !hasEnded(escrow)).map(({ fillId }) => fillId))
  const rowOf = (kind: Recovered['kind'], { chain, id, log }: Survey['fills' | 'escrows'][number]): Recovered => ({
    kind,
    chainId: chain.id,
    id,
    txHash: log.txHash,
    blockNumber: log.blockNumber,
  })
  return [
    ...found.escrows.filter(({ claim }) => !unfinished.has(claim.fillId)).map((escrow) => rowOf('escrow', escrow)),
    ...found.fills
      .filter(({ id }, index) => !unfinished.has(id) && fills[index]?.state !== 'unexplained')
      .map((fill) => rowOf('fill', fill)),
  ]
}

/** Finds what the chains show and the database lacks, and collects what is owed. It is safe to repeat. */
export async function recover(
  deps: CloseDeps,
  { sinceMs, dryRun, waitMs, needWorker }: RecoverOptions,
): Promise<Report> {
  const { db, chains } = deps
  const problems: string[] = []
  const attempt = (subject: string, work: () => Promise<void>): Promise<void> =>
    work().catch((error: unknown) => void problems.push(`${subject}: ${causeOf(error)}`))

  let openIntents = await stillOpen(db, (await scanUnfinished(db)).keys())
  // Their refund times do not wait for the search.
  if (openIntents.length > 0 && !dryRun) needWorker()

  let strays: Stray[] = []
  const searches = [...chains.values()].map((chain) =>
    attempt(`The logs of chain ${chain.id}`, async () => {
      const more = await withPriority('scan', () => findStrays(db, chain, sinceMs))
      strays = strays.concat(more)
    }),
  )
  await Promise.all(searches)
  const sawAll = problems.length === 0
  const found = await survey(db, strays)

  const standings = new Map<LostEscrow, Standing>()
  const tried = new Set<LostEscrow>()
  const deadline = Date.now() + waitMs
  for (let due = found.escrows.toSorted((a, b) => a.claim.refundAfter - b.claim.refundAfter); ; ) {
    for (const escrow of due) {
      const step = dryRun ? judge(chains, escrow, found) : advance(deps, escrow, found, tried)
      const standing = await step.catch((error: unknown): Standing => ({ state: 'stuck', reason: causeOf(error) }))
      standings.set(escrow, standing)
      if (!dryRun && ['closing', 'confirming'].includes(standing.state)) needWorker()
    }
    due = due.filter((escrow) => ['closing', 'confirming'].includes(standings.get(escrow)?.state ?? ''))
    openIntents = await stillOpen(db, openIntents)
    if (dryRun || due.length + openIntents.length === 0 || Date.now() >= deadline) break
    await sleep(passEveryMs)
  }

  const escrows = found.escrows.map((escrow) => reportEscrow(escrow, standings.get(escrow) as Standing))
  const fills = found.fills.map((fill) => reportFill(fill, escrows))
  // A chain that could not be read may hold the other half of anything.
  if (!dryRun && sawAll) await recordRecovered(db, accountedFor(found, { escrows, fills }))
  const payouts = await recoverPayouts(deps, { sinceMs, dryRun, attempt })
  return { escrows, fills, payouts, openIntents, problems }
}
