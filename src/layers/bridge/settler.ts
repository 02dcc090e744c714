import { concat, type Hex } from 'viem'
import { type Chains, requireChain } from '../../chain/evm/chain.ts'
import type { ChainId } from '../../domain/chain-id.ts'
import { BelayError } from '../../domain/errors.ts'
import { ownerOf, type Progress } from '../../domain/intent.ts'
import { type BridgeLayer, nativeAmountOf } from '../../domain/order.ts'
import { evmAmount, type OriginPlan, orderOf } from '../../domain/route.ts'
import { claimAction, claimName, originSignature } from '../../engine/claim-calls.ts'
import { type Done, hasReverted, readLeg } from '../../engine/legs.ts'
import type { Settler } from '../../engine/settler.ts'
import { deploymentOn } from '../../protocol/deployments.ts'
import { type BridgeStatus, lastSendingMs, type Stage, type Tracker } from './bridge.ts'
import type { WarnIfOverdue } from './overdue.ts'

export type Sending = {
  windowSeconds: number
  /** Appended to the arbiter's calldata, for the bridge's indexer. */
  tag?: Hex
}

type Deps = Sending & { chains: Chains; tracker: Tracker; warnIfOverdue: WarnIfOverdue }

const stages: readonly Stage[] = ['source-confirmed', 'inflight', 'delivering']

/** Takes one stage at a time, so that an intent's history has each of them however fast the bridge was. */
export function progressOf(before: Progress, chainId: ChainId, claim: Done, found: BridgeStatus): Progress {
  const { reference } = found
  const origin = { chainId, claim: claim.evidence }
  const passed = before.bridge?.reference === reference ? stages.indexOf(before.bridge.stage) : -1
  const reached = stages.indexOf(found.stage)
  const stage = stages[Math.min(reached, passed + 1)] as Stage
  const pending: Progress = { status: 'PENDING', origins: [origin], bridge: { reference, stage } }
  if (found.state === 'underway' || reached > passed) return pending
  if (found.state === 'delivered') {
    const { evidence, final } = found.delivery
    return { ...pending, status: final && claim.final ? 'COMPLETED' : 'FILLED', fill: evidence }
  }
  const failureReason = 'No relayer filled the deposit before its deadline.'
  if (!found.refund) return { ...pending, awaitingRefund: true, failureReason }
  return { ...pending, status: 'EXPIRED', origins: [{ ...origin, refund: found.refund }], failureReason }
}

/** Belay sends one transaction, which hands the payer's funds to the bridge. After that it only watches. */
export function bridgeSettler({ chains, tracker, windowSeconds, warnIfOverdue, tag = '0x' }: Deps): Settler {
  return {
    opening(route, funding) {
      if (funding.by !== 'permit')
        throw new BelayError('unsupported-option', `A route over ${route.layer} needs the payer's Permit2 signature.`)
      const origin = route.origins[0] as OriginPlan
      const { bridges } = deploymentOn(requireChain(chains, origin.chainId), route.contractVersion)
      const fee = nativeAmountOf(route.inventory.map(evmAmount))
      const send = bridges.send(route.layer as BridgeLayer, orderOf(route, origin), originSignature(funding, 0), fee)
      const pull = { ...send, data: concat([send.data, tag]) }
      // A bridge's own deadline can be hours away, and its price does not last that long.
      const deadline = Math.min(Number(route.target.fillExpiry), Math.ceil(route.expiresAt / 1000) + windowSeconds)
      const expiresAt = lastSendingMs(deadline, windowSeconds)
      return {
        claims: [{ ...claimAction(route, funding, origin, pull), keepLogs: true, expiresAt }],
        simulatedOnly: [],
      }
    },

    async advance({ intent, actions }) {
      const { route, progress, createdAt } = intent
      const { chainId } = route.origins[0] as OriginPlan
      const action = actions.get(claimName(chainId))
      // Only the solver can call an arbiter, so nobody else has done the work of a claim that failed.
      const claim = await readLeg(action, 'Sending the funds into the bridge', async () => undefined)
      if (claim.state === 'failed')
        return { progress: { status: claim.status, origins: [{ chainId, failed: true }], failureReason: claim.reason } }
      if (claim.state !== 'done')
        return { progress: { status: 'PENDING', origins: [{ chainId }], reverted: hasReverted(claim) || undefined } }

      const transfer = {
        origin: requireChain(chains, chainId),
        destination: requireChain(chains, route.destination.chainId),
        logs: action?.outcome?.logs ?? [],
        blockNumber: claim.evidence.blockNumber,
        final: claim.final,
        startedAt: createdAt,
      }
      const found = await tracker.track(transfer, progress.fill)
      const next = progressOf(progress, chainId, claim, found)
      if (next.status === 'PENDING' && found.state !== 'delivered')
        warnIfOverdue(ownerOf(intent.id), createdAt, found.reference)
      return { progress: next }
    },
  }
}
