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
function addingUpTo(total: bigint, owners: readonly RefundOwner[]): RefundOwner[] {
  if (sum(owners.map(({ amount }) => amount)) === total) return [...owners]
  const sums = new Map<bigint, RefundOwner[]>([[0n, []]])
  let run = 0n
  for (const [index, owner] of owners.entries()) {
    run += owner.amount
    if (run === total) return owners.slice(0, index + 1)
    if (sums.size >= mostSums) continue
    for (const [reached, chosen] of [...sums]) {
      const next = reached + owner.amount
      if (next <= total && !sums.has(next)) sums.set(next, [...chosen, owner])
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
  owners: readonly RefundOwner[],
  payments: readonly Paid[],
): Map<bigint, Paid> {
  const shares = new Map<bigint, Paid>()
  const left = new Map(payments.map((payment) => [payment, payment.amount]))
  const inOrder = [...owners].sort((a, b) => a.notBefore - b.notBefore || Number(a.id - b.id))
  const fits = (owner: RefundOwner, payment: Paid): boolean => owner.amount <= (left.get(payment) ?? 0n)
  const give = (owner: RefundOwner, payment: Paid): void => {
    shares.set(owner.id, payment)
    left.set(payment, (left.get(payment) ?? 0n) - owner.amount)
  }
  const waitingFor = ({ blockNumber, time }: Paid): RefundOwner[] =>
    inOrder.filter(
      (owner) => !owner.refundTx && !shares.has(owner.id) && owner.blockNumber < blockNumber && owner.notBefore < time,
    )

  for (const owner of inOrder) {
    const credited = payments.filter(({ paidIn }) => owner.refundTx && paidIn === owner.refundTx)
    const payment = credited.find((one) => left.get(one) === owner.amount) ?? credited.find((one) => fits(owner, one))
    if (payment) give(owner, payment)
  }
  for (const payment of payments)
    for (const owner of addingUpTo(left.get(payment) ?? 0n, waitingFor(payment))) give(owner, payment)
  for (const payment of payments.filter(({ mayHoldMore }) => mayHoldMore))
    for (const owner of waitingFor(payment)) if (fits(owner, payment)) give(owner, payment)
  return shares
}
