import type { Hex } from 'viem'
import type { Chain } from '../../../chain/evm/chain.ts'
import type { NewAction } from '../../../domain/action.ts'
import { evmTxHash } from '../../../domain/address.ts'
import { evmChainId } from '../../../domain/chain-id.ts'
import { appliesToVersion, type Closure } from '../../../domain/lane.ts'
import type { Route } from '../../../domain/route.ts'
import { type Done, isDoneForGood, timeOn } from '../../../engine/legs.ts'
import { claimOf } from '../../../protocol/orders.ts'
import { alert, type Logger } from '../../../runtime/log.ts'
import type { Attestations } from '../attestation/collect.ts'
import { closeAction } from './escrow-actions.ts'
import type { EscrowLegs } from './escrow-legs.ts'

export type ClosuresOn = (chain: Chain, maxAgeMs: number) => Promise<Closure[]>
type Deps = { attest: Attestations; closuresOn: ClosuresOn; log: Logger }

const longestRetrySeconds = 3600
const recentMs = 2000

/** The wait doubles with each failure, but leaves room for more tries before the refund time. */
function retrySeconds({ chain, closeAttempts }: EscrowLegs, route: Route): number {
  const left = route.terms.refundAfter - timeOn(chain)
  return Math.min(
    2 ** closeAttempts.length,
    left > 0 ? Math.max(10, left / 2) : longestRetrySeconds,
    longestRetrySeconds,
  )
}

/** Works out the releases and the refunds that are due. */
export class Closer {
  private readonly deps: Deps
  private readonly unattested = new WeakMap<Route, number>()
  private readonly reported = new WeakMap<Route, Set<Hex>>()

  constructor(deps: Deps) {
    this.deps = deps
  }

  /** Since when a final fill has lacked its attestations, in Unix milliseconds. */
  unattestedSince(route: Route): number | undefined {
    return this.unattested.get(route)
  }

  async releases(route: Route, escrows: readonly EscrowLegs[], fill: Done): Promise<NewAction[]> {
    const due = await this.due(route, escrows)
    const queue: NewAction[] = []
    for (const escrow of due) {
      const claim = claimOf(route, escrow.origin)
      const attestations = await this.deps.attest.collect(claim, {
        originChainId: escrow.chain.id,
        destinationChainId: evmChainId(route.destination.chainId),
        contractVersion: route.contractVersion,
        fillId: claim.fillId,
        txHash: evmTxHash(fill.evidence.txHash),
      })
      if (attestations) queue.push(closeAction(route, escrow, claim, attestations))
    }
    if (queue.length === due.length) this.unattested.delete(route)
    else this.unattested.set(route, this.unattested.get(route) ?? Date.now())
    return queue
  }

  async refunds(route: Route, escrows: readonly EscrowLegs[]): Promise<NewAction[]> {
    return (await this.due(route, escrows)).map((escrow) => closeAction(route, escrow, claimOf(route, escrow.origin)))
  }

  private async due(route: Route, escrows: readonly EscrowLegs[]): Promise<EscrowLegs[]> {
    const verdicts = await Promise.all(escrows.map((escrow) => this.isDue(route, escrow)))
    return escrows.filter((_, index) => verdicts[index])
  }

  /** Closing waits for the opening to be final, so that no reorg can put the two in the wrong order. */
  private async isDue(route: Route, escrow: EscrowLegs): Promise<boolean> {
    const { chain, origin, open, close, closeAttempts } = escrow
    const last = closeAttempts.at(-1)
    if (!isDoneForGood(open)) return false
    if (close.state !== 'failed' || !last) return close.state === 'unsent'
    const reported = this.reported.get(route) ?? new Set()
    if (!reported.has(last.id)) {
      this.reported.set(route, reported.add(last.id))
      const facts = { intentId: route.id, chainId: chain.id, reason: close.reason }
      alert(this.deps.log, 'escrow-not-closing', facts, 'A release or a refund failed and is tried again')
    }
    if (Date.now() / 1000 < (last.outcome?.timestamp ?? 0) + retrySeconds(escrow, route)) return false
    // While the token is seen to refuse, a try would only burn gas and lengthen the wait for the next.
    const refusals = (await this.deps.closuresOn(chain, recentMs)).filter(
      (closure) =>
        appliesToVersion(closure, route.contractVersion) &&
        origin.inputs.some((input) => input.token === closure.token) &&
        (closure.cause === 'token-paused' || (closure.cause === 'token-blocked' && closure.stops !== 'fill')),
    )
    return refusals.length === 0
  }
}
