import type { Hex } from 'viem'
import type { Chain, Chains } from '../chain/evm/chain.ts'
import { toChainLog } from '../chain/evm/logs.ts'
import { minedReceipt } from '../chain/evm/receipts.ts'
import { nativeToken } from '../domain/address.ts'
import { type Deposit, depositOwner } from '../domain/deposit.ts'
import { sum } from '../domain/money.ts'
import { type Finding, orUnchecked } from '../engine/audit/finding.ts'
import { withPriority } from '../runtime/priority.ts'
import type { Reader } from '../store/database.ts'
import { findDepositAccount } from '../store/deposits/accounts.ts'
import { eachDeposit } from '../store/deposits/search.ts'
import { findIntentState } from '../store/intents.ts'
import { contractsOfAccount } from './account.ts'
import { isInAccount, poolOf, readCustody } from './custody.ts'
import { coinLogger, tokenTransfer } from './detection/transfer-logs.ts'
import { unrecordedFunds } from './unrecorded-funds.ts'

/** Undefined for a transaction that is not on chain. */
type ReadTransfers = (chain: Chain, txHash: Hex) => Promise<ReturnType<typeof tokenTransfer> | undefined>

const transfersIn: ReadTransfers = async (chain, txHash) => {
  const receipt = await minedReceipt(chain, txHash)
  return receipt?.status === '0x1' ? receipt.logs.map(toChainLog).flatMap(tokenTransfer) : undefined
}

/** The deposits of one transaction lie side by side, so keeping the last answer serves them all. */
function transferReader(): ReadTransfers {
  let last: { key: string; transfers: ReturnType<ReadTransfers> } | undefined
  return (chain, txHash) => {
    const key = `${chain.id}:${txHash}`
    if (last?.key !== key) last = { key, transfers: transfersIn(chain, txHash) }
    return last.transfers
  }
}

async function transferProblem(chain: Chain, deposit: Deposit, read: ReadTransfers): Promise<string | undefined> {
  // Only a deposit that a scan found has a transaction of its own.
  if (!deposit.blockHash || !deposit.transferKey.startsWith(deposit.txHash)) return undefined
  const transfers = await read(chain, deposit.txHash)
  if (!transfers) return `Its transaction ${deposit.txHash} is not on chain.`
  const { account, token, amount } = deposit
  const isThere = transfers.some((it) => it.account === account && it.token === token && it.amount === amount)
  return isThere || token === nativeToken || token === coinLogger
    ? undefined
    : `Its transaction does not move ${amount} to the account.`
}

async function recordProblem(db: Reader, deposit: Deposit): Promise<string | undefined> {
  const { status, detail } = deposit
  if (status === 'reconciliation_required') return 'It needs the operator.'
  const intents = await Promise.all(detail.quotes.map(({ intentId }) => findIntentState(db, intentId)))
  const delivered = intents.filter((intent) => intent?.progress.status === 'COMPLETED').length
  const allowed = status === 'completed' && !detail.isTraced ? [1] : deposit.awaits === 'intent' ? [0, 1] : [0]
  if (!allowed.includes(delivered)) return `It is ${status}, and ${delivered} of its intents completed.`
  return status === 'completed' && !deposit.blockHash ? 'It was delivered, and a reorg undid its transfer.' : undefined
}

async function refundProblem(
  db: Reader,
  chain: Chain,
  { status, account, id, detail }: Deposit,
): Promise<string | undefined> {
  if (status !== 'refunded') return undefined
  const stored = await findDepositAccount(db, account)
  const isRefunded =
    stored && (await contractsOfAccount(chain, stored).isRefunded(account, BigInt(detail.refundedAs ?? id)))
  return isRefunded ? undefined : 'It is refunded, and its account knows of no refund.'
}

/** A delivery that the database lost has no intent for the settlement audit to check. */
async function tracedProblem(chains: Chains, { targetChainId, detail }: Deposit): Promise<string | undefined> {
  const target = chains.get(targetChainId)
  if (!target || !detail.isTraced || !detail.destinationTxHash) return undefined
  const receipt = await minedReceipt(target, detail.destinationTxHash)
  return receipt?.status === '0x1' ? undefined : `Its delivery ${detail.destinationTxHash} is not on chain.`
}

async function custodyProblem(db: Reader, chain: Chain, deposit: Deposit): Promise<string | undefined> {
  const { held, unspentHere } = await readCustody(db, chain, deposit)
  const owed = sum(unspentHere.map(({ detail }) => detail.remaining))
  return held >= owed
    ? undefined
    : `Its account holds ${held} of ${deposit.token}, and deposits of ${owed} should be there.`
}

/**
 * Each deposit arrived, was delivered or refunded at most once, and otherwise still lies in its account, which holds
 * nothing else. On a chain that has left the config, only the records can be checked.
 */
export async function auditDeposits({ db, chains }: { db: Reader; chains: Chains }): Promise<Finding[]> {
  const findings: Finding[] = []
  const weighed = new Set<string>()
  const readTransfers = transferReader()
  function checksOn(chain: Chain, deposit: Deposit): Promise<string | undefined>[] {
    const checks = [transferProblem(chain, deposit, readTransfers), refundProblem(db, chain, deposit)]
    const holding = `${chain.id}:${deposit.account}:${poolOf(chain, deposit.token)}`
    if (!isInAccount(deposit) || weighed.has(holding)) return checks
    weighed.add(holding)
    return [...checks, custodyProblem(db, chain, deposit)]
  }
  for await (const deposit of eachDeposit(db, {})) {
    const chain = chains.get(deposit.chainId)
    const stranded = deposit.awaits && `It is under way on chain ${deposit.chainId}, which has left the config.`
    const onChain = chain ? checksOn(chain, deposit) : [stranded]
    for (const problem of await Promise.all([recordProblem(db, deposit), tracedProblem(chains, deposit), ...onChain]))
      if (problem) findings.push({ subject: depositOwner(deposit.id), problem })
  }
  const unrecorded = [...chains.values()].map((it) =>
    orUnchecked(`chain ${it.id}`, () => withPriority('scan', () => unrecordedFunds(db, it))),
  )
  return findings.concat(...(await Promise.all(unrecorded)))
}
