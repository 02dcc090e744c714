import type { Chain } from '../../chain/evm/chain.ts'
import { type Deposit, isStuck } from '../../domain/deposit.ts'
import { departuresSince } from '../../store/deposits/departures.ts'
import { unspentDeposits } from '../../store/deposits/work.ts'
import { intentExists } from '../../store/intents.ts'
import { couldBeFundsOf, isFundsOf, isInAccount } from '../custody.ts'
import type { DepositDeps } from '../deps.ts'
import { requireAccount } from '../register.ts'
import { type OrderResult, resultOf } from './order-result.ts'
import { type PaidOrder, type PaidRefund, type Payout, payoutsIn } from './payouts.ts'

export type Trace = PaidRefund | (PaidOrder & { result: OrderResult })

function accountsFor({ id, detail }: Deposit, payout: Payout): boolean {
  return [id, detail.refundedAs, ...detail.quotes.map(({ intentId }) => intentId)].includes(payout.id)
}

/** Only the amount ties a payout to a deposit, so among equal deposits it goes to the likelier one. */
function fitsBetter(chain: Chain, other: Deposit, deposit: Deposit, payout: Payout): boolean {
  const isRival = isInAccount(other) && other.blockNumber <= payout.outcome.blockNumber
  if (!isRival || !isFundsOf(chain, other, payout.funds)) return false
  if (payout.kind === 'refund' && other.sender !== deposit.sender && [other.sender, deposit.sender].includes(payout.to))
    return payout.to === other.sender
  return payout.kind === 'order' && isStuck(deposit) && other.status === 'pending'
}

/**
 * Finds the payout that took a deposit's funds without the database knowing, as happens after a restore. It asks the
 * chains only where the scan saw that very amount leave the account in a transaction that no deposit explains.
 */
export async function traceFunds(
  { db, chains }: DepositDeps,
  chain: Chain,
  deposit: Deposit,
): Promise<Trace | undefined> {
  const { account, blockNumber, detail } = deposit
  const departures = (await departuresSince(db, deposit)).filter((it) => couldBeFundsOf(chain, deposit, it))
  if (departures.length === 0) return undefined
  const unspent = await unspentDeposits(db, { chainId: chain.id, accounts: [account], blockNumber: blockNumber - 1 })
  const others = unspent.filter(({ id }) => id !== deposit.id)
  const explained = new Set([...others, ...(detail.isTraced ? [] : [deposit])].map((it) => it.detail.sourceTxHash))
  const payer = await requireAccount({ db }, deposit.projectId, account)
  const payouts: Payout[] = []
  for (const txHash of new Set(departures.map((departure) => departure.txHash)))
    if (!explained.has(txHash)) payouts.push(...(await payoutsIn(chain, txHash, payer)))

  const isOwn = (payout: Payout): number => Number(accountsFor(deposit, payout))
  for (const payout of payouts.toSorted((a, b) => isOwn(b) - isOwn(a))) {
    const isAnothers = (other: Deposit): boolean =>
      accountsFor(other, payout) || fitsBetter(chain, other, deposit, payout)
    if (!isOwn(payout) && (!isFundsOf(chain, deposit, payout.funds) || others.some(isAnothers))) continue
    if (payout.kind === 'refund') return payout
    if (isOwn(payout) && (await intentExists(db, payout.id))) continue
    const result = await resultOf(chains, chain, payout)
    if (result.state !== 'returned') return { ...payout, result }
  }
  return undefined
}
