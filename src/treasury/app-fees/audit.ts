import type { Chain, Chains } from '../../chain/evm/chain.ts'
import { type Finding, orUnchecked } from '../../engine/audit/finding.ts'
import { retiredProblem } from '../../engine/audit/retired.ts'
import { listWithdrawals, type Withdrawal } from '../../store/app-fees.ts'
import type { Reader } from '../../store/database.ts'
import { arePaid, paymentIdOf } from './payment.ts'

const mostAudited = 1000

async function auditChain(chain: Chain, closed: Withdrawal[]): Promise<Finding[]> {
  if (closed.length === 0) return []
  const payments = closed.map(({ id, treasury, paymentId }) => ({ treasury, id: paymentId ?? paymentIdOf(id) }))
  const results = await arePaid(chain, payments)
  return closed.flatMap(({ id, status }, index) => {
    const paid = results[index]
    if (paid === (status === 'COMPLETED')) return []
    const problem = `It is ${status}, and the treasury on chain ${chain.id} ${paid ? 'paid' : 'never paid'} it.`
    return [{ subject: `app-fee withdrawal ${id}`, problem }]
  })
}

/** Compares the newest closed withdrawals with the treasury's own record of what it paid. */
export async function auditWithdrawals(db: Reader, chains: Chains): Promise<Finding[]> {
  const withdrawals = await listWithdrawals(db, mostAudited)
  const stranded = withdrawals.flatMap((withdrawal) => {
    const problem = withdrawal.status === 'PENDING' && retiredProblem(chains, [withdrawal])
    return problem ? [{ subject: `app-fee withdrawal ${withdrawal.id}`, problem }] : []
  })
  const audits = [...chains.values()].map((chain) => {
    const closed = withdrawals.filter(({ chainId, status }) => chainId === chain.id && status !== 'PENDING')
    return orUnchecked(`app-fee withdrawals on chain ${chain.id}`, () => auditChain(chain, closed))
  })
  return [stranded, ...(await Promise.all(audits))].flat()
}
