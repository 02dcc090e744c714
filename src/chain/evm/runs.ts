import type { Hex } from 'viem'
import type { Outcome } from '../../domain/action.ts'
import type { Chain } from './chain.ts'
import type { ChainLog } from './logs.ts'
import { outcomesIn } from './outcomes.ts'
import { minedReceipt } from './receipts.ts'
import { chainUnavailable } from './rpc/errors.ts'

/** The treasury's log of one run of an action. */
export type Run = ChainLog & { id: Hex; ok: boolean }

/** geth takes 1,000 topics in a filter, and providers fewer. */
const mostIdsPerCall = 100

/** Every run of these actions in the blocks `from` to `to`. Each action's runs are in order. */
export async function runsOf(chain: Chain, ids: readonly Hex[], from: number, to: number): Promise<Run[]> {
  const { treasury, codec } = chain.contracts
  const runs: Run[] = []
  for (let start = 0; start < ids.length; start += mostIdsPerCall) {
    const topics = [codec.runTopic, ids.slice(start, start + mostIdsPerCall)]
    for (const log of await chain.logs.between({ address: treasury, topics }, from, to)) {
      const { id, ok } = codec.runLog(log)
      runs.push({ ...log, id, ok })
    }
  }
  return runs
}

export async function outcomeOfRun(chain: Chain, { id, txHash }: Run, keepLogs: boolean): Promise<Outcome> {
  const receipt = await minedReceipt(chain, txHash)
  const outcome = receipt && outcomesIn(receipt, chain.contracts, [{ id, keepLogs }]).get(id)
  if (!outcome) throw chainUnavailable(chain.id)
  return outcome
}

/** The run that made the treasury mark an action as done. Not finding it means that the node is behind. */
export async function successOf(chain: Chain, id: Hex, before: number): Promise<Run> {
  // Each wider search covers the last again, so one reply that was empty by mistake does not send it back to block 0.
  for (let span = 1000; ; span *= 8) {
    const from = Math.max(0, before - span)
    const success = (await runsOf(chain, [id], from, before)).find((run) => run.ok)
    if (success) return success
    if (from === 0) throw chainUnavailable(chain.id)
  }
}
