import { type Address, decodeEventLog, type Hex, type RpcTransactionReceipt, toEventSelector } from 'viem'
import type { EventLog, Outcome } from '../domain/action.ts'
import type { LiveTransaction } from '../domain/transaction.ts'
import { treasuryAbi } from './abi/protocol.ts'
import { toChainLog } from './logs.ts'

export const actionRunTopic = toEventSelector('ActionRun(bytes32,bool,bytes)')

/** What a receipt says of each action. One without an `ActionRun` log did not run, so it failed. */
export function outcomesIn(
  receipt: RpcTransactionReceipt,
  treasury: Address,
  actions: LiveTransaction['actions'],
): Map<Hex, Outcome> {
  const shared = {
    txHash: receipt.transactionHash,
    blockNumber: Number(receipt.blockNumber),
    blockHash: receipt.blockHash,
    gasUsed: BigInt(receipt.gasUsed),
    timestamp: Math.floor(Date.now() / 1000),
  }
  const outcomes = new Map<Hex, Outcome>(actions.map(({ id }) => [id, { ok: false, reason: '0x', ...shared }]))
  let logs: EventLog[] = []
  for (const { address, topics, data, logIndex } of receipt.logs.map(toChainLog)) {
    if (address !== treasury || topics[0] !== actionRunTopic) {
      logs.push({ address, topics, data, logIndex })
      continue
    }
    const { id, ok, reason } = decodeEventLog({
      abi: treasuryAbi,
      eventName: 'ActionRun',
      topics: topics as [Hex, Hex],
      data,
    }).args
    const action = actions.find((candidate) => candidate.id === id)
    if (action) outcomes.set(id, { ok, reason, logs: action.keepLogs ? logs : undefined, ...shared })
    logs = []
  }
  return outcomes
}
