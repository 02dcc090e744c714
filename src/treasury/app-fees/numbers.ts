import type { Numbered } from '../../store/app-fees.ts'

/** A withdrawal that fails leaves no mark on chain. So no number is further than this past a paid one. */
const reach = 51

function highest(withdrawals: readonly Numbered[]): number {
  return withdrawals.reduce((most, { number }) => Math.max(most, number), 0)
}

function lastInReach(known: readonly Numbered[]): number {
  return highest(known.filter(({ status }) => status === 'COMPLETED')) + reach
}

/** At the end of the reach, the same number is tried until it is paid. */
export function nextNumber(known: readonly Numbered[]): number {
  return Math.min(highest(known) + 1, lastInReach(known))
}

/** Every number under which a chain can hold the first payout that the database lacks. */
export function unpaidNumbers(known: readonly Numbered[]): number[] {
  const taken = new Set(known.filter(({ status }) => status !== 'FAILED').map(({ number }) => number))
  return Array.from({ length: lastInReach(known) }, (_, index) => index + 1).filter((number) => !taken.has(number))
}
