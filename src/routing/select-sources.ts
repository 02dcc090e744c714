import { divideUp, min, oneUsd, type Usd } from '../domain/money.ts'

/** `cost` counts in the choice, whoever pays it. `charge` is the part that the inputs must cover. */
export type Overhead = { cost: Usd; charge: Usd }

export type Candidate = Overhead & {
  chainId: number
  /** The most value that it can put toward the need. */
  capacity: Usd
  /** What each dollar taken from it loses on the way, in dollars. */
  lossRate: Usd
}

export type Selection<Source> = { taken: { source: Source; value: Usd }[]; cost: Usd }

/** The search is exact unless it needs more steps than this. It then returns the best choice that it has found. */
const mostSteps = 1500

function lossOf(source: Candidate, value: Usd): Usd {
  return divideUp(value * source.lossRate, oneUsd)
}

function compare(a: bigint, b: bigint): number {
  return a < b ? -1 : a > b ? 1 : 0
}

function byLossThenSize(a: Candidate, b: Candidate): number {
  return compare(a.lossRate, b.lossRate) || compare(b.capacity, a.capacity)
}

/** Takes from a fixed set, least loss first. Undefined if the set falls short. */
function drawFrom<Source extends Candidate>(
  sources: readonly Source[],
  need: Usd,
  chainOverhead: (chainId: number) => Overhead,
): Selection<Source> | undefined {
  const taken: Selection<Source>['taken'] = []
  const opened = new Set<number>()
  let [missing, cost] = [need, 0n]
  for (const source of sources.toSorted(byLossThenSize)) {
    if (missing <= 0n) break
    for (const overhead of opened.has(source.chainId) ? [source] : [source, chainOverhead(source.chainId)]) {
      missing += overhead.charge
      cost += overhead.cost
    }
    opened.add(source.chainId)
    const value = min(missing, source.capacity)
    taken.push({ source, value })
    cost += lossOf(source, value)
    missing -= value
  }
  return missing > 0n ? undefined : { taken, cost }
}

/** The sources that yield more than they are charged, on the chains where they also cover the chain's charge. */
export function worthTaking<Source extends Candidate>(
  sources: readonly Source[],
  chainOverhead: (chainId: number) => Overhead,
): Source[] {
  const paying = sources.filter((source) => source.capacity > source.charge)
  const yields = new Map<number, Usd>()
  for (const { chainId, capacity, charge } of paying)
    yields.set(chainId, (yields.get(chainId) ?? -chainOverhead(chainId).charge) + capacity - charge)
  return paying.filter((source) => (yields.get(source.chainId) ?? 0n) > 0n)
}

/** A good first answer, so that the search can prune from its start: keep adding what yields the most for its cost. */
function greedyChoice<Source extends Candidate>(
  sources: readonly Source[],
  need: Usd,
  chainOverhead: (chainId: number) => Overhead,
): Source[] {
  const chosen: Source[] = []
  const left = new Set(sources)
  const opened = new Set<number>()
  for (let missing = need; missing > 0n && left.size > 0; ) {
    let best: { source: Source; gain: Usd; cost: Usd } | undefined
    for (const source of left) {
      const entry = opened.has(source.chainId) ? undefined : chainOverhead(source.chainId)
      const net = source.capacity - source.charge - (entry?.charge ?? 0n)
      const gain = min(net, missing)
      const cost = source.cost + (entry?.cost ?? 0n) + lossOf(source, gain) + 1n
      if (!best || gain * best.cost > best.gain * cost) best = { source, gain, cost }
    }
    if (!best) break
    chosen.push(best.source)
    left.delete(best.source)
    opened.add(best.source.chainId)
    missing -= best.gain
  }
  return chosen
}

/**
 * The cheapest way to cover `need`, where each source and each chain used has a fixed overhead. It is a branch and
 * bound over the sources in order of loss: in that order every source but the last is taken whole.
 */
export function selectSources<Source extends Candidate>(
  candidates: readonly Source[],
  need: Usd,
  chainOverhead: (chainId: number) => Overhead,
): Selection<Source> | undefined {
  const sources = worthTaking(candidates, chainOverhead).sort(byLossThenSize)
  const everything = drawFrom(sources, need, chainOverhead)
  if (!everything) return undefined
  let best = everything
  const consider = (chosen: readonly Source[]): void => {
    const selection = drawFrom(chosen, need, chainOverhead)
    if (selection && selection.cost < best.cost) best = selection
  }
  consider(greedyChoice(sources, need, chainOverhead))

  // For each position: what the sources from there on can give at most, in all and singly, and their least cost.
  const rest = sources.map(() => ({ total: 0n, largest: 0n, cheapest: 0n }))
  sources.reduceRight<(typeof rest)[number] | undefined>((after, { capacity, charge, cost }, index) => {
    const net = capacity - charge
    rest[index] = {
      total: (after?.total ?? 0n) + net,
      largest: after && after.largest > net ? after.largest : net,
      cheapest: after && after.cheapest < cost ? after.cheapest : cost,
    }
    return rest[index]
  }, undefined)

  const chosen: Source[] = []
  let steps = 0
  function extend(from: number, missing: Usd, cost: Usd): void {
    for (let index = from; index < sources.length && steps++ < mostSteps; index++) {
      const [source, ahead] = [sources[index] as Source, rest[index] as (typeof rest)[number]]
      if (ahead.total < missing) return
      if (cost + divideUp(missing, ahead.largest) * ahead.cheapest + (missing * source.lossRate) / oneUsd >= best.cost)
        return
      const entry = chosen.some((other) => other.chainId === source.chainId) ? undefined : chainOverhead(source.chainId)
      const owed = missing + source.charge + (entry?.charge ?? 0n)
      const value = min(owed, source.capacity)
      const spent = cost + source.cost + (entry?.cost ?? 0n) + lossOf(source, value)
      if (spent >= best.cost) continue
      chosen.push(source)
      if (value === owed) consider(chosen)
      else extend(index + 1, owed - value, spent)
      chosen.pop()
    }
  }
  if (need > 0n) extend(0, need, 0n)
  return best
}
