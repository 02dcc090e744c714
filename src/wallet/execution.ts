import { type Address, decodeAbiParameters, getAbiItem, type Hex, parseAbiParameters, toEventSelector } from 'viem'
import type { Chain } from '../chain/evm/chain.ts'
import { entryPoint, entryPointAbi, operationTopic } from '../chain/evm/entry-point.ts'
import { toChainLog } from '../chain/evm/logs.ts'
import { minedReceipt } from '../chain/evm/receipts.ts'
import { decodeRevert, describeRevert } from '../chain/evm/revert.ts'
import { chainUnavailable } from '../chain/evm/rpc/errors.ts'
import type { EventLog } from '../domain/action.ts'
import type { BundlerPlan, OperationPlan, Receipt } from '../domain/wallet.ts'
import { versionOf } from '../protocol/deployments.ts'

const topics = {
  ended: operationTopic,
  began: toEventSelector(getAbiItem({ abi: entryPointAbi, name: 'BeforeExecution' })),
  reverted: toEventSelector(getAbiItem({ abi: entryPointAbi, name: 'UserOperationRevertReason' })),
  postOpReverted: toEventSelector(getAbiItem({ abi: entryPointAbi, name: 'PostOpRevertReason' })),
}
const endedData = parseAbiParameters('uint256 nonce, bool success, uint256 gasCost, uint256 gasUsed')
const revertedData = parseAbiParameters('uint256 nonce, bytes reason')

/** `unpaidWei` is the cost of the gas, unless the sender paid the paymaster for it in a token. */
export type Execution = {
  receipt: Receipt
  gasCost: bigint
  unpaidWei: bigint
  revertData: Hex | undefined
  failureReason: string | undefined
}

type Plan = OperationPlan | BundlerPlan

function entryPointOf(plan: Plan): Address {
  return plan.type === 'bundler-operation' ? plan.entryPoint : entryPoint
}

type Mined = Pick<Receipt, 'txHash' | 'blockHash' | 'blockNumber'> & { logs?: EventLog[] }

function revertDataIn(log: EventLog | undefined): Hex {
  const [, reason] = log ? decodeAbiParameters(revertedData, log.data) : [0n, '0x' as Hex]
  const wrapper = decodeRevert(reason)
  return wrapper?.name === 'PostOpReverted' ? (wrapper.args[0] as Hex) : reason
}

/** Reads an operation's part of a transaction. Its calls can log look-alike events, so each emitter is checked. */
export function executionIn(mined: Mined, plan: Plan): Execution | undefined {
  const { hash, operation } = plan
  const ranOn = entryPointOf(plan)
  const { txHash, blockHash, blockNumber, logs: all = [] } = mined
  const is = (log: EventLog, emitter: Address | undefined, topic: Hex): boolean =>
    log.address === emitter && log.topics[0] === topic
  const own = (emitter: Address | undefined, topic: Hex): EventLog | undefined =>
    all.find((log) => is(log, emitter, topic) && log.topics[1] === hash)
  const event = own(ranOn, topics.ended)
  if (!event) return undefined

  const before = all.slice(0, all.indexOf(event))
  const start = before.findLastIndex((log) => is(log, ranOn, topics.ended) || is(log, ranOn, topics.began))
  const [, ok, gasCost, gasUsed] = decodeAbiParameters(endedData, event.data)
  const paidInToken =
    plan.type === 'user-operation' && own(operation.paymaster, versionOf(plan.contractVersion).gasChargedTopic)
  const revertData = ok ? undefined : revertDataIn(own(ranOn, topics.reverted) ?? own(ranOn, topics.postOpReverted))
  return {
    receipt: { ok, txHash, blockHash, blockNumber, gasUsed, logs: [...before.slice(start + 1), event] },
    gasCost,
    unpaidWei: paidInToken ? 0n : gasCost,
    revertData,
    failureReason: revertData && describeRevert(revertData),
  }
}

/** Anyone who holds a signed operation can bundle it, so the chain is asked before it counts as not included. */
export async function findExecution(chain: Chain, plan: Plan): Promise<Execution | undefined> {
  const filter = { address: entryPointOf(plan), topics: [topics.ended, plan.hash] }
  const log = await chain.logs.newest(filter, plan.fromBlock, (await chain.heads.refresh()).number)
  if (!log) return undefined
  const receipt = await minedReceipt(chain, log.txHash)
  if (!receipt) throw chainUnavailable(chain.id)
  return executionIn({ ...log, logs: receipt.logs.map(toChainLog) }, plan)
}
