import { isTransient } from '../../../domain/errors.ts'
import { type GasSchedule, prague } from '../../../domain/gas-schedule.ts'
import { max } from '../../../domain/money.ts'
import { withPriority } from '../../../runtime/priority.ts'
import type { Chain } from '../chain.ts'
import { measureState, measureTransaction, type StatePrices, type TransactionPrices } from './probes.ts'

const stateFreshMs = 300_000
const transactionFreshMs = 3_600_000
/** Anyone can make a simulation fail, so failures buy a new measurement only this often. */
const leastGapMs = 5000

/** Amsterdam's largest rise is ninefold. A price far beyond that would close the chain, releases included. */
const mostRise = 20n

type Calibration = {
  schedule?: GasSchedule
  state?: StatePrices
  transaction?: Partial<TransactionPrices>
  transactionAt: number
  dueAt: number
  doubtedAt: number
  measuring?: Promise<GasSchedule>
}

const calibrations = new WeakMap<Chain, Calibration>()

function calibrationOf(chain: Chain): Calibration {
  const calibration = calibrations.get(chain) ?? { transactionAt: 0, dueAt: 0, doubtedAt: 0 }
  calibrations.set(chain, calibration)
  return calibration
}

function isSame<Prices extends Record<string, bigint>>(a: Prices, b: Prices): boolean {
  return Object.keys(a).every((name) => a[name] === b[name])
}

function isCredible(prices: Partial<GasSchedule>): boolean {
  return Object.entries(prices).every(([name, gas]) => gas <= mostRise * prague[name as keyof GasSchedule])
}

/** No price goes below Prague's, so that one wrong reply cannot starve an action. */
function scheduleFrom({ state = prague, transaction }: Calibration): GasSchedule {
  // A delegation makes an account with 23 bytes of code.
  const delegation = prague.delegation + state.account - prague.account + 23n * (state.codeByte - prague.codeByte)
  const schedule = { ...prague, ...state, delegation, ...transaction }
  for (const name of Object.keys(prague) as (keyof GasSchedule)[]) schedule[name] = max(schedule[name], prague[name])
  return schedule
}

async function measure(chain: Chain, known: Calibration): Promise<GasSchedule> {
  const readTransaction = async (): Promise<void> => {
    const prices = await measureTransaction(chain)
    if (isCredible(prices)) known.transaction = { ...known.transaction, ...prices }
    known.transactionAt = Date.now()
  }
  const isTransactionDue = Date.now() - known.transactionAt > transactionFreshMs
  const readState = async (): Promise<void> => {
    const before = known.state
    const prices = await measureState(chain)
    if (!isCredible(prices)) return
    known.state = prices
    if (isTransactionDue || !before || isSame(before, known.state)) return
    known.transactionAt = 0
    await readTransaction()
  }
  const readings = await Promise.allSettled([readState(), isTransactionDue && readTransaction()])
  // A node that cannot be reached is asked again soon. One that refuses would only refuse again.
  const isUnreached = readings.some((reading) => reading.status === 'rejected' && isTransient(reading.reason))
  known.dueAt = Date.now() + (isUnreached ? leastGapMs : stateFreshMs)
  const schedule = scheduleFrom(known)
  if (!known.schedule || !isSame(known.schedule, schedule)) known.schedule = schedule
  return known.schedule
}

function startMeasuring(chain: Chain, known: Calibration): Promise<GasSchedule> {
  known.measuring ??= withPriority('settlement', () => measure(chain, known)).finally(() => {
    known.measuring = undefined
  })
  return known.measuring
}

/** The last schedule that was measured, and Prague's before the first. */
export function knownSchedule(chain: Chain): GasSchedule {
  return calibrationOf(chain).schedule ?? prague
}

/** Only the first caller waits for the node. An unused chain is never asked. It does not throw. */
export async function readSchedule(chain: Chain): Promise<GasSchedule> {
  const known = calibrationOf(chain)
  if (Date.now() >= known.dueAt) void startMeasuring(chain, known)
  return known.schedule ?? startMeasuring(chain, known)
}

/**
 * For when a fork could be why something failed: an `action` ran out of gas, or a node refused a `transaction` for its
 * gas limit. The schedule is the same object as before unless a price has changed. It does not throw.
 */
export async function recheckSchedule(chain: Chain, failed: 'action' | 'transaction'): Promise<GasSchedule> {
  const known = calibrationOf(chain)
  if (Date.now() - known.doubtedAt < leastGapMs) return known.measuring ?? knownSchedule(chain)
  known.doubtedAt = Date.now()
  if (failed === 'transaction') known.transactionAt = 0
  return startMeasuring(chain, known)
}
