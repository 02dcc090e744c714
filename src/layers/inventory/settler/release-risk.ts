import type { Chain, Chains } from '../../../chain/evm/chain.ts'
import { decodeRevert } from '../../../chain/evm/revert.ts'
import { finalitySeconds, secondsToCollect } from '../../../config/refund-delay.ts'
import type { ActionStatus } from '../../../domain/action.ts'
import type { Intent } from '../../../domain/intent.ts'
import { type Closure, stopsPayment } from '../../../domain/lane.ts'
import type { Route } from '../../../domain/route.ts'
import { timeOn } from '../../../engine/legs.ts'
import type { IntentView } from '../../../engine/settler.ts'
import type { ClosuresOn } from './closer.ts'
import { fillName } from './escrow-actions.ts'
import { closeAttemptsOn } from './escrow-legs.ts'

/** The submit has just looked, so a fill seldom waits for another read. */
const recentMs = 5000
const attesterPatienceMs = 10_000

/** Another process may have taken the submit. Its look is then made here, while the escrow is being mined. */
export function lookAhead(closuresOn: ClosuresOn, { createdAt }: Intent, origins: readonly Chain[]): void {
  if (Date.now() - createdAt > recentMs) return
  for (const chain of origins) if (!chain.heads.isLocal) closuresOn(chain, recentMs / 2).catch(() => undefined)
}

/** Whether a fill that is sent now could be collected before its payer can take the refund. */
export async function canCollect(
  closuresOn: ClosuresOn,
  route: Route,
  destination: Chain,
  origins: readonly Chain[],
): Promise<boolean> {
  const finality = Math.max(...[destination, ...origins].map(({ config }) => finalitySeconds(config)))
  if (origins.some((chain) => timeOn(chain) + finality >= route.terms.refundAfter)) return false
  const closures = (await Promise.all(origins.map((chain) => closuresOn(chain, recentMs)))).flat()
  return !closures.some((closure) => !closure.sparesOpenEscrows && stopsPayment(closure, route))
}

/** Anyone can send a release ahead of ours, and that must not close a lane. */
function hasFailed({ outcome }: ActionStatus): boolean {
  return outcome?.ok === false && decodeRevert(outcome.reason)?.name !== 'NotOpen'
}

/** A fill that is not being paid for closes its lane, until it is paid or its refund time has come. */
export function closuresFor(chains: Chains, view: IntentView, unattestedSince: number | undefined): Closure[] {
  const { id, route, progress, filledAt } = view.intent
  const destination = chains.get(route.destination.chainId)
  if (!destination || filledAt === undefined || Date.now() >= route.terms.refundAfter * 1000) return []
  // An earlier worker may have been asking the attesters ever since the fill was final.
  const askedFrom = view.inherited ? filledAt + 1000 * finalitySeconds(destination.config) : Date.now()
  const unattestedMs = unattestedSince === undefined ? 0 : Date.now() - Math.min(unattestedSince, askedFrom)
  const remedy = `See \`belay intents show ${id}\`.`
  return route.origins.flatMap(({ chainId, inputs }): Closure[] => {
    const origin = chains.get(chainId)
    const { claim, release, refund } = progress.origins.find((entry) => entry.chainId === chainId) ?? {}
    if (!origin || !claim || release || refund) return []
    const about = { chainId, stops: 'escrow', remedy } as const
    if (closeAttemptsOn(view, chainId).some(hasFailed))
      return inputs.map(({ token }) => ({
        ...about,
        token,
        cause: 'release-failing',
        reason: 'releases in this token fail',
      }))
    if (unattestedMs > attesterPatienceMs + 2 * destination.config.blockTimeMs)
      return [{ ...about, cause: 'no-attestation', reason: 'too few attesters answer', remedy: 'Run `belay doctor`.' }]
    if (Date.now() < filledAt + 1000 * (secondsToCollect([origin.config, destination.config]) + 30)) return []
    const fill = view.actions.get(fillName)
    return fill?.state === 'mined'
      ? [
          {
            chainId: destination.id,
            stops: 'fill',
            cause: 'not-finalizing',
            reason: 'fills are not becoming final',
            remedy,
          },
        ]
      : [{ ...about, cause: 'release-overdue', reason: 'a release is overdue' }]
  })
}
