import { encodeFunctionData } from 'viem'
import { entryPointAbi } from '../chain/abi/wallet.ts'
import { toAmount } from '../chain/balances.ts'
import type { Chain } from '../chain/chain.ts'
import { entryPoint } from '../chain/deployment/wallet.ts'
import { readMerged } from '../chain/merged-reads.ts'
import { settleAll } from '../chain/sender/track.ts'
import type { WalletCall } from '../domain/wallet.ts'
import { type Duty, loopDuty } from '../runtime/loop.ts'
import { outcomesTopic } from '../store/actions.ts'
import { intentTopic } from '../store/intents.ts'
import { toJson } from '../store/json.ts'
import { closeLapsed, lapsedCalls, pendingCalls, recordProgress } from '../store/wallet/calls.ts'
import type { WalletDeps } from './deps.ts'
import { findExecution } from './execution.ts'
import { costInMicros } from './policies.ts'
import { readProgress } from './progress.ts'

const sweptAtOnce = 200

/** Follows sent calls to their final status. */
export function trackerDuty(deps: WalletDeps): Duty {
  const { db, log } = deps
  const following = new Map<string, Promise<void>>()
  const outdated = new Set<string>()

  async function follow(call: WalletCall): Promise<void> {
    const { progress, spentMicros } = await readProgress(deps, call)
    if (toJson(progress) !== toJson(call.progress)) await recordProgress(db, call, progress, spentMicros)
  }

  const loop = loopDuty({
    name: 'wallet-calls',
    log,
    intervalMs: 1000,
    wakeOn: (wake) => [db.listen(outcomesTopic, wake), db.listen(intentTopic, wake)],
    // A pass does not wait for its calls, so one on a chain that is down holds up no other.
    async pass(again) {
      for (const call of await pendingCalls(db)) {
        if (following.has(call.id)) {
          outdated.add(call.id)
          continue
        }
        const followed = follow(call).then(
          () => outdated.has(call.id) && again(),
          (err: unknown) => log.warn({ err, callId: call.id }, 'A wallet call could not be followed'),
        )
        const forget = (): void => void [following.delete(call.id), outdated.delete(call.id)]
        following.set(call.id, followed.then(forget))
      }
    },
  })
  return { ...loop, run: (stop) => loop.run(stop).then(() => Promise.all(following.values()).then(() => undefined)) }
}

/** What a call cost its policy, if someone bundled it without this server. */
async function spentElsewhere(chain: Chain, { plan, hold, sender }: WalletCall): Promise<number> {
  if (!hold || plan.type !== 'user-operation') return 0
  const args = [sender, plan.operation.nonce >> 64n] as const
  const read = { to: entryPoint, data: encodeFunctionData({ abi: entryPointAbi, functionName: 'getNonce', args }) }
  if (toAmount((await readMerged(chain, [read])).of(read)) <= plan.operation.nonce) return 0
  return costInMicros((await findExecution(chain, plan))?.unpaidWei ?? 0n, hold)
}

/** Deletes calls that expired unsent, and gives their holds back to their policies. */
export function sweeperDuty({ db, chains, log }: WalletDeps): Duty {
  return loopDuty({
    name: 'wallet-sweeper',
    log,
    intervalMs: 2000,
    async pass(again) {
      const sweeps = [...chains.values()].map(async (chain) => {
        const calls = await lapsedCalls(db, { chainId: chain.id, now: Date.now(), limit: sweptAtOnce })
        await settleAll(calls.map(async (call) => closeLapsed(db, call, await spentElsewhere(chain, call))))
        if (calls.length === sweptAtOnce) again()
      })
      await settleAll(sweeps)
    },
  })
}
