import type { Address, Hex, RpcTransactionReceipt } from 'viem'
import type { EventLog, Outcome } from '../../domain/action.ts'
import { type Costs, sharesOf } from '../../domain/outcome.ts'
import { type Contracts, isActionRun } from './contracts.ts'
import { collectedIn } from './entry-point.ts'
import { toChainLog } from './logs.ts'

type RollupFees = Partial<Record<'l1Fee' | 'operatorFeeScalar' | 'operatorFeeConstant' | 'daFootprintGasScalar', Hex>>

/** All that a transaction cost its sender. Arbitrum counts its L1 fee as gas, and the OP Stack charges it on top. */
export function feeOf(receipt: RpcTransactionReceipt & RollupFees): bigint {
  const gas = BigInt(receipt.gasUsed)
  const scaled = gas * BigInt(receipt.operatorFeeScalar ?? 0)
  // The Jovian fork changed the operator fee's formula, and added the footprint to receipts.
  const operatorFee =
    (receipt.daFootprintGasScalar ? scaled * 100n : scaled / 1_000_000n) + BigInt(receipt.operatorFeeConstant ?? 0)
  return gas * BigInt(receipt.effectiveGasPrice ?? 0) + BigInt(receipt.l1Fee ?? 0) + operatorFee
}

/** `gas` is the action's cap, by which the transaction's cost is shared out. */
type SentAction = { id: Hex; keepLogs: boolean; gas?: bigint; repaidBy?: Address }

/** What a receipt says of each action. One without an `ActionRun` log did not run, so it failed. */
export function outcomesIn(
  receipt: RpcTransactionReceipt,
  contracts: Contracts,
  actions: readonly SentAction[],
): Map<Hex, Outcome & Costs> {
  const shared = {
    txHash: receipt.transactionHash,
    blockNumber: Number(receipt.blockNumber),
    blockHash: receipt.blockHash,
    gasUsed: BigInt(receipt.gasUsed),
    timestamp: Math.floor(Date.now() / 1000),
  }
  const caps = actions.map(({ gas = 0n }) => gas)
  const [fees, gas] = [sharesOf(feeOf(receipt), caps), sharesOf(shared.gasUsed, caps)]
  const outcomes = new Map<Hex, Outcome & Costs>(
    actions.map(({ id }, index) => [
      id,
      { ok: false, reason: '0x', feeWei: fees[index], gasShare: gas[index], ...shared },
    ]),
  )
  let logs: EventLog[] = []
  for (const { address, topics, data, logIndex } of receipt.logs.map(toChainLog)) {
    const log = { address, topics, data, logIndex }
    if (!isActionRun(log, contracts)) {
      logs.push(log)
      continue
    }
    const { id, ok, reason } = contracts.codec.runLog(log)
    const action = actions.find((candidate) => candidate.id === id)
    const unrun = outcomes.get(id)
    const repaid = action?.repaidBy && { repaidWei: collectedIn(logs, action.repaidBy) }
    if (action && unrun) outcomes.set(id, { ...unrun, ...repaid, ok, reason, logs: action.keepLogs ? logs : undefined })
    logs = []
  }
  return outcomes
}
