import type { Hex } from 'viem'
import { sum } from '../../domain/money.ts'

/** A deposit that is not known to be filled. `refundTx` is set once it has been credited. */
export type RefundOwner = {
  id: bigint
  amount: bigint
  blockNumber: number
  notBefore: number
  refundTx?: Hex | undefined
}

/**
 * A leaf's payment to the depositor. `paidIn` is its own transaction or, if it was put off, the one that claimed it.
 * With `mayHoldMore`, it counts even though the deposits that we know do not add up to it.
 */
export type Payment = {
  amount: bigint
  blockNumber: number
  time: number
  paidIn: Hex | undefined
  mayHoldMore: boolean
}

const mostSums = 4096

/** The deposits that add up to exactly `total`, taking the earliest that can. */
function addingUpTo(total: bigint, claimants: readonly RefundOwner[]): RefundOwner[] {
  if (sum(claimants.map(({ amount }) => amount)) === total) return [...claimants]
  const sums = new Map<bigint, RefundOwner[]>([[0n, []]])
  let run = 0n
  for (const [index, claimant] of claimants.entries()) {
    run += claimant.amount
    if (run === total) return claimants.slice(0, index + 1)
    if (sums.size >= mostSums) continue
    for (const [reached, chosen] of [...sums]) {
      const next = reached + claimant.amount
      if (next <= total && !sums.has(next)) sums.set(next, [...chosen, claimant])
    }
    if (sums.has(total)) break
  }
  return sums.get(total) ?? []
}

/**
 * Says which payment refunded which of one depositor's deposits in one token. A leaf sums what it owes an address and
 * names no deposit, so exact sums are matched first. No payment is shared out beyond its amount.
 */
export function shareRefunds<Paid extends Payment>(
  claimants: readonly RefundOwner[],
  payments: readonly Paid[],
): Map<bigint, Paid> {
  const shares = new Map<bigint, Paid>()
  const left = new Map(payments.map((payment) => [payment, payment.amount]))
  const inOrder = [...claimants].sort((a, b) => a.notBefore - b.notBefore || Number(a.id - b.id))
  const fits = (claimant: RefundOwner, payment: Paid): boolean => claimant.amount <= (left.get(payment) ?? 0n)
  const give = (claimant: RefundOwner, payment: Paid): void => {
    shares.set(claimant.id, payment)
    left.set(payment, (left.get(payment) ?? 0n) - claimant.amount)
  }
  const waitingFor = ({ blockNumber, time }: Paid): RefundOwner[] =>
    inOrder.filter(
      (claimant) =>
        !claimant.refundTx &&
        !shares.has(claimant.id) &&
        claimant.blockNumber < blockNumber &&
        claimant.notBefore < time,
    )

  for (const claimant of inOrder) {
    const credited = payments.filter(({ paidIn }) => claimant.refundTx && paidIn === claimant.refundTx)
    const payment =
      credited.find((one) => left.get(one) === claimant.amount) ?? credited.find((one) => fits(claimant, one))
    if (payment) give(claimant, payment)
  }
  for (const payment of payments)
    for (const claimant of addingUpTo(left.get(payment) ?? 0n, waitingFor(payment))) give(claimant, payment)
  for (const payment of payments.filter(({ mayHoldMore }) => mayHoldMore))
    for (const claimant of waitingFor(payment)) if (fits(claimant, payment)) give(claimant, payment)
  return shares
}
