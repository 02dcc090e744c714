import { type Closure, closureOf, laneClosed } from '../domain/lane.ts'
import type { Route } from '../domain/route.ts'
import type { Job, Origin } from './job.ts'
import { asObstacle } from './read-job.ts'

/** The job without the balances that a closure keeps from paying. Pre-claim calls must run where they were asked for. */
function aroundClosures(job: Job, closures: readonly Closure[]): Job {
  const origins = job.origins.flatMap((origin): Origin[] => {
    const here = closures.filter(({ chainId, stops }) => chainId === origin.market.chain.id && stops !== 'fill')
    if (here.some(({ token }) => !token) && origin.preClaimCalls.length === 0) return []
    const copy: Origin = { ...origin }
    copy.sources = origin.sources
      .filter((source) => !here.some(({ token }) => token === source.token.address))
      .map((source) => ({ ...source, origin: copy }))
    return [copy]
  })
  return { ...job, origins }
}

/** The offers that no closure stops. A layer that lost one is asked again, to pay from other balances. */
export async function openOffers<Offer extends { route: Route }>(
  job: Job,
  closures: readonly Closure[],
  offersFor: (job: Job) => Promise<Offer[]>,
): Promise<Offer[]> {
  const offers = await offersFor(job)
  const [closure] = offers.flatMap(({ route }) => closureOf(route, closures) ?? [])
  if (!closure) return offers
  const isOpen = ({ route }: Offer): boolean => !closureOf(route, closures)
  const open = offers.filter(isOpen)
  const others = await offersFor(aroundClosures(job, closures)).catch((error: unknown) => void asObstacle(error))
  const detours = (others ?? []).filter(
    (offer) => isOpen(offer) && !open.some(({ route }) => route.layer === offer.route.layer),
  )
  if (open.length + detours.length === 0) throw laneClosed(closure)
  return [...open, ...detours]
}
