import { encodeFunctionData } from 'viem'
import { toAmount } from '../chain/evm/balances.ts'
import { type Chains, requireChain } from '../chain/evm/chain.ts'
import { entryPoint, entryPointAbi } from '../chain/evm/entry-point.ts'
import { readMerged } from '../chain/evm/merged-reads.ts'
import { evmChainId } from '../domain/chain-id.ts'
import { ownerOf } from '../domain/intent.ts'
import { routeOf, type WalletCall } from '../domain/wallet.ts'
import { followerJob } from '../engine/follower/follower.ts'
import type { Facts, NextStep } from '../engine/follower/kind.ts'
import type { BackgroundJob } from '../runtime/loop.ts'
import { outcomesTopic } from '../store/actions.ts'
import { intentTopic } from '../store/intents.ts'
import { toJson } from '../store/json.ts'
import {
  type CallKey,
  chainsToSweep,
  closeLapsed,
  findCall,
  findCallToSweep,
  lapsedCalls,
  onCallSent,
  pendingCalls,
  recordProgress,
} from '../store/wallet/calls.ts'
import type { WalletDeps } from './deps.ts'
import { findExecution } from './execution.ts'
import { costInMicros } from './policies.ts'
import { readProgress } from './progress.ts'
import { ownerOfCall } from './send.ts'

const sweptAtOnce = 200

type CallRow = Pick<CallKey, 'id' | 'projectId'>
type CallFacts = Facts & { call: WalletCall }

async function advanceCall(deps: WalletDeps, call: WalletCall): Promise<NextStep> {
  const { progress, spentMicros, awaitsFinality } = await readProgress(deps, call)
  if (toJson(progress) === toJson(call.progress)) return { waitMs: awaitsFinality ? 1000 : undefined }
  return {
    async commit() {
      const { status } = progress
      if ((await recordProgress(deps.db, call, progress, spentMicros)) && status !== call.progress.status)
        deps.log.info({ callId: call.id, status }, 'Wallet call changed')
    },
  }
}

/** Follows sent calls to their final status. */
export function trackerJob(deps: WalletDeps): BackgroundJob {
  const { db, log } = deps
  return followerJob<CallRow, CallFacts>({
    name: 'wallet-calls',
    noun: 'wallet call',
    log,
    intervalMs: 1000,
    wakeOn: (wake) => [
      onCallSent(db, wake.row),
      db.listen(outcomesTopic, wake.subject),
      db.listen(intentTopic, (id) => wake.subject(ownerOf(id))),
    ],
    list: () => pendingCalls(db),
    async read({ projectId, id }) {
      const call = await findCall(db, projectId, id)
      if (call?.state !== 'pending') return undefined
      const route = routeOf(call)
      return { call, subjects: [route ? ownerOf(route.id) : ownerOfCall(call)] }
    },
    advance: ({ call }) => advanceCall(deps, call),
  })
}

/** What a call cost its policy, if someone bundled it without this server. */
async function spentElsewhere(chains: Chains, { chainId, plan, hold, sender }: WalletCall): Promise<number> {
  if (!hold || plan.type === 'delegation') return 0
  const chain = requireChain(chains, chainId)
  const args = [sender, plan.operation.nonce >> 64n] as const
  const read = { to: entryPoint, data: encodeFunctionData({ abi: entryPointAbi, functionName: 'getNonce', args }) }
  if (toAmount((await readMerged(chain, [read])).of(read)) <= plan.operation.nonce) return 0
  return costInMicros((await findExecution(chain, plan))?.unpaidWei ?? 0n, hold)
}

/** Deletes calls that expired unsent, and gives their holds back to their policies. */
export function sweeperJob({ db, chains, log }: WalletDeps): BackgroundJob {
  let chainIds: Set<number> | undefined
  return followerJob<CallKey, CallFacts>({
    name: 'wallet-sweeper',
    noun: 'lapsed wallet call',
    log,
    intervalMs: 2000,
    async list() {
      chainIds ??= new Set([...[...chains.keys()].map(evmChainId), ...(await chainsToSweep(db))])
      return lapsedCalls(db, chainIds, Date.now())
    },
    mostAtOnceOnChain: sweptAtOnce,
    async read(key) {
      const call = await findCallToSweep(db, key)
      return call && { call }
    },
    async advance({ call }) {
      const spentMicros = await spentElsewhere(chains, call)
      return { commit: () => closeLapsed(db, call, spentMicros) }
    },
  })
}
