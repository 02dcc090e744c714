import type { Chains } from '../../../chain/evm/chain.ts'
import type { OriginProgress } from '../../../domain/intent.ts'
import { evidenceOfLeg, timeOn } from '../../../engine/legs.ts'
import type { IntentView } from '../../../engine/settler.ts'
import type { Step } from '../../../store/intent-steps.ts'
import { readEscrowLegs } from './escrow-legs.ts'

/** Gives back `known` itself unless the origin shows another refund than the one on record. */
async function withRefund(chains: Chains, view: IntentView, known: OriginProgress): Promise<OriginProgress> {
  const { origins, terms } = view.intent.route
  const chain = chains.get(known.chainId)
  const origin = origins.find(({ chainId }) => chainId === known.chainId)
  if (!chain || !origin || timeOn(chain) < terms.refundAfter) return known
  const { open, close, ending } = await readEscrowLegs(chain, origin, view, false)
  const refund = ending === 'refunded' ? evidenceOfLeg(close) : undefined
  return refund?.txHash === known.refund?.txHash ? known : { ...known, claim: evidenceOfLeg(open), refund }
}

/**
 * What is left of a step when one of the intent's chains cannot be read: the refunds that its origins show. The status
 * stays as it is, as the unread chain may hold a fill.
 */
export async function refundsOnly(chains: Chains, view: IntentView): Promise<Step | undefined> {
  const { progress } = view.intent
  const origins = await Promise.all(progress.origins.map((known) => withRefund(chains, view, known).catch(() => known)))
  const hasChanged = origins.some((origin, index) => origin !== progress.origins[index])
  return hasChanged ? { progress: { ...progress, origins } } : undefined
}
