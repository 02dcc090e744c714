import { encodeFunctionData } from 'viem'
import { treasuryAbi } from '../../chain/abi/protocol.ts'
import { toAmount } from '../../chain/balances.ts'
import type { Chain, Chains } from '../../chain/chain.ts'
import { readMany } from '../../chain/multicall.ts'
import { actionIdOf } from '../../domain/ids.ts'
import { listWithdrawals, type Withdrawal, withdrawalOwner } from '../../store/app-fees.ts'
import type { Reader } from '../../store/database.ts'
import type { Finding } from '../audit/finding.ts'
import { paymentName } from './withdraw.ts'

const mostAudited = 1000

async function auditChain(chain: Chain, closed: Withdrawal[]): Promise<Finding[]> {
  if (closed.length === 0) return []
  const reads = closed.map(({ id, treasury }) => ({
    to: treasury,
    data: encodeFunctionData({
      abi: treasuryAbi,
      functionName: 'isDone',
      args: [actionIdOf(withdrawalOwner(id), paymentName)],
    }),
  }))
  const { results } = await readMany(chain, reads)
  return closed.flatMap(({ id, status }, index) => {
    const paid = toAmount(results[index]) === 1n
    if (paid === (status === 'COMPLETED')) return []
    const problem = `It is ${status}, and the treasury on chain ${chain.id} ${paid ? 'paid' : 'never paid'} it.`
    return [{ subject: `app-fee withdrawal ${id}`, problem }]
  })
}

/** Compares the newest closed withdrawals with the treasury's own record of what it paid. */
export async function auditWithdrawals(db: Reader, chains: Chains): Promise<Finding[]> {
  const closed = (await listWithdrawals(db, mostAudited)).filter(({ status }) => status !== 'PENDING')
  const audits = [...chains.values()].map((chain) =>
    auditChain(
      chain,
      closed.filter(({ chainId }) => chainId === chain.id),
    ),
  )
  return (await Promise.all(audits)).flat()
}
