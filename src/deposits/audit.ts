import { depositAccountAbi } from '../chain/abi/deposits.ts'
import { type Chain, type Chains, requireChain } from '../chain/chain.ts'
import { toChainLog } from '../chain/logs.ts'
import { minedReceipt } from '../chain/receipts.ts'
import { nativeToken } from '../domain/address.ts'
import { type Deposit, depositOwner } from '../domain/deposit.ts'
import { sum } from '../domain/money.ts'
import type { Finding } from '../settlement/audit/finding.ts'
import type { Reader } from '../store/database.ts'
import { eachDeposit } from '../store/deposits/search.ts'
import { findIntentState } from '../store/intents.ts'
import { isResting, poolOf, readCustody } from './custody.ts'
import { tokenTransfer } from './detection/arrivals.ts'

async function transferProblem(chain: Chain, deposit: Deposit): Promise<string | undefined> {
  // Only a deposit that a scan found has a transaction of its own.
  if (!deposit.blockHash || !deposit.transferKey.startsWith(deposit.txHash)) return undefined
  const receipt = await minedReceipt(chain, deposit.txHash)
  if (receipt?.status !== '0x1') return `Its transaction ${deposit.txHash} is not on chain.`
  const { account, token, amount } = deposit
  const transfers = receipt.logs.map(toChainLog).flatMap(tokenTransfer)
  const isThere = transfers.some((it) => it.account === account && it.token === token && it.amount === amount)
  return isThere || token === nativeToken ? undefined : `Its transaction does not move ${amount} to the account.`
}

async function outcomeProblem(db: Reader, chain: Chain, deposit: Deposit): Promise<string | undefined> {
  const { status, account, id, detail } = deposit
  if (status === 'reconciliation_required') return 'It needs the operator.'
  const intents = await Promise.all(detail.quotes.map(({ intentId }) => findIntentState(db, intentId)))
  const delivered = intents.filter((intent) => intent?.progress.status === 'COMPLETED').length
  const allowed = status === 'completed' ? [1] : deposit.awaits === 'intent' ? [0, 1] : [0]
  if (!allowed.includes(delivered)) return `It is ${status}, and ${delivered} of its intents completed.`
  if (status === 'completed' && !deposit.blockHash) return 'It was delivered, and a reorg undid its transfer.'
  if (status !== 'refunded') return undefined
  const read = { address: account, abi: depositAccountAbi, functionName: 'isRefunded', args: [BigInt(id)] } as const
  const isRefunded = (await chain.client.getCode({ address: account })) && (await chain.client.readContract(read))
  return isRefunded ? undefined : 'It is refunded, and its account knows of no refund.'
}

async function custodyProblem(db: Reader, chain: Chain, deposit: Deposit): Promise<string | undefined> {
  const { held, resting } = await readCustody(db, chain, deposit)
  const owed = sum(resting.map(({ detail }) => detail.remaining))
  return held >= owed ? undefined : `Its account holds ${held} of ${deposit.token}, and deposits of ${owed} rest there.`
}

/** Each deposit arrived, was delivered or refunded at most once, and otherwise still lies in its account. */
export async function auditDeposits({ db, chains }: { db: Reader; chains: Chains }): Promise<Finding[]> {
  const findings: Finding[] = []
  const weighed = new Set<string>()
  for await (const deposit of eachDeposit(db, {})) {
    const chain = requireChain(chains, deposit.chainId)
    const holding = `${chain.id}:${deposit.account}:${poolOf(chain, deposit.token)}`
    const needsWeighing = isResting(deposit) && !weighed.has(holding)
    if (needsWeighing) weighed.add(holding)
    const problems = await Promise.all([
      transferProblem(chain, deposit),
      outcomeProblem(db, chain, deposit),
      needsWeighing ? custodyProblem(db, chain, deposit) : undefined,
    ])
    for (const problem of problems) if (problem) findings.push({ subject: depositOwner(deposit.id), problem })
  }
  return findings
}
