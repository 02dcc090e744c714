import { encodeFunctionData } from 'viem'
import { toAmount } from '../chain/evm/balances.ts'
import { type Chains, requireChain } from '../chain/evm/chain.ts'
import { readMerged } from '../chain/evm/merged-reads.ts'
import type { WalletCall } from '../domain/wallet.ts'
import { rowsJob } from '../engine/follow-rows.ts'
import { entryPointAbi } from '../protocol/v1/abi/wallet.ts'
import { entryPoint } from '../protocol/v1/deploy/wallet.ts'
import type { BackgroundJob } from '../runtime/loop.ts'
import { outcomesTopic } from '../store/actions.ts'
import { intentTopic } from '../store/intents.ts'
import { toJson } from '../store/json.ts'
import {
  chainsToSweep,
  closeLapsed,
  findCall,
  lapsedCalls,
  pendingCalls,
  recordProgress,
} from '../store/wallet/calls.ts'
import type { WalletDeps } from './deps.ts'
import { findExecution } from './execution.ts'
import { costInMicros } from './policies.ts'
import { readProgress } from './progress.ts'

const sweptAtOnce = 200

/** Follows sent calls to their final status. */
export function trackerJob(deps: WalletDeps): BackgroundJob {
  const { db, log } = deps
  return rowsJob({
    name: 'wallet-calls',
    kind: 'wallet call',
    log,
    intervalMs: 1000,
    wakeOn: (wake) => [db.listen(outcomesTopic, wake), db.listen(intentTopic, wake)],
    list: () => pendingCalls(db),
    ownerOf: ({ projectId }) => projectId,
    async follow({ projectId, id }) {
      const call = await findCall(db, projectId, id)
      if (call?.state !== 'pending') return
      const { progress, spentMicros } = await readProgress(deps, call)
      if (toJson(progress) !== toJson(call.progress)) await recordProgress(db, call, progress, spentMicros)
    },
  })
}

/** What a call cost its policy, if someone bundled it without this server. */
async function spentElsewhere(chains: Chains, { chainId, plan, hold, sender }: WalletCall): Promise<number> {
  if (!hold || plan.type !== 'user-operation') return 0
  const chain = requireChain(chains, chainId)
  const args = [sender, plan.operation.nonce >> 64n] as const
  const read = { to: entryPoint, data: encodeFunctionData({ abi: entryPointAbi, functionName: 'getNonce', args }) }
  if (toAmount((await readMerged(chain, [read])).of(read)) <= plan.operation.nonce) return 0
  return costInMicros((await findExecution(chain, plan))?.unpaidWei ?? 0n, hold)
}

/** Deletes calls that expired unsent, and gives their holds back to their policies. */
export function sweeperJob({ db, chains, log }: WalletDeps): BackgroundJob {
  let chainIds: Set<number> | undefined
  return rowsJob({
    name: 'wallet-sweeper',
    kind: 'lapsed wallet call',
    log,
    intervalMs: 2000,
    async list() {
      chainIds ??= new Set([...chains.keys(), ...(await chainsToSweep(db))])
      return lapsedCalls(db, chainIds, Date.now())
    },
    ownerOf: ({ projectId, chainId }) => `${projectId} ${chainId}`,
    mostAtOnce: sweptAtOnce,
    async follow({ projectId, id }) {
      const call = await findCall(db, projectId, id)
      if (call && call.state !== 'pending') await closeLapsed(db, call, await spentElsewhere(chains, call))
    },
  })
}
