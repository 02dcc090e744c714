import { hasCode } from '../domain/errors.ts'
import { appliesToVersion, type Closure, closureOf, laneClosed } from '../domain/lane.ts'
import type { Route } from '../domain/route.ts'
import { type Origin, type QuoteContext, withSources } from './context.ts'
import { asObstacle } from './read-context.ts'

/** The context without the balances that a closure keeps from paying. Pre-claim calls must run where they were asked for. */
function aroundClosures(context: QuoteContext, closures: readonly Closure[]): QuoteContext {
  const origins = context.origins.flatMap((origin): Origin[] => {
    const here = closures
      .filter((closure) => appliesToVersion(closure, origin.deployment.version))
      .filter(({ chainId, stops }) => chainId === origin.market.chain.id && stops !== 'fill')
    if (here.some(({ token }) => !token) && origin.preClaimCalls.length === 0) return []
    const open = origin.sources.filter((source) => !here.some(({ token }) => token === source.token.address))
    return [withSources(origin, open)]
  })
  return { ...context, origins }
}

/** Gas at a fee over the cap can cost more than the payer holds. The fee is then the cause, and not the balance. */
function blameFees(error: unknown, { destination, origins }: QuoteContext, closures: readonly Closure[]): unknown {
  const ends = [destination, ...origins.filter(({ sources }) => sources.length > 0)]
  const closure = closures.find(
    ({ chainId, cause }) => cause === 'fee-over-cap' && ends.some(({ market }) => market.chain.id === chainId),
  )
  return closure && hasCode(error, 'insufficient-balance') ? laneClosed(closure) : error
}

/** The offers that no closure stops. A layer that lost one is asked again, to pay from other balances. */
export async function openOffers<Offer extends { route: Route }>(
  context: QuoteContext,
  closures: readonly Closure[],
  offersFor: (context: QuoteContext) => Promise<Offer[]>,
): Promise<Offer[]> {
  const offers = await offersFor(context).catch((error: unknown) => {
    throw blameFees(error, context, closures)
  })
  const [closure] = offers.flatMap(({ route }) => closureOf(route, closures) ?? [])
  if (!closure) return offers
  const isOpen = ({ route }: Offer): boolean => !closureOf(route, closures)
  const open = offers.filter(isOpen)
  const others = await offersFor(aroundClosures(context, closures)).catch((error: unknown) => void asObstacle(error))
  const detours = (others ?? []).filter(
    (offer) => isOpen(offer) && !open.some(({ route }) => route.layer === offer.route.layer),
  )
  if (open.length + detours.length === 0) throw laneClosed(closure)
  return [...open, ...detours]
}
