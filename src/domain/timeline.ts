import type { TxHash } from './address.ts'
import type { ChainId } from './chain-id.ts'
import type { Evidence, Progress } from './intent.ts'

/** `at` is in Unix milliseconds. */
export type TimelineEvent = { at: number; event: string; chainId?: ChainId; txHash?: TxHash; detail?: string }

type Fact = Omit<TimelineEvent, 'at'>

function factsOf(progress: Progress, destinationChainId: ChainId): Fact[] {
  const transaction = (event: string, chainId: ChainId, evidence: Evidence | undefined): Fact[] =>
    evidence ? [{ event, chainId, txHash: evidence.txHash }] : []
  const { origins, bridge, failureReason } = progress
  return [
    ...origins.flatMap(({ chainId, claim }) => transaction('funds taken', chainId, claim)),
    ...(bridge ? [{ event: `bridge ${bridge.stage}`, detail: bridge.reference }] : []),
    ...transaction('delivered', destinationChainId, progress.fill),
    ...(failureReason ? [{ event: 'given up', detail: failureReason }] : []),
    ...origins.flatMap(({ chainId, release }) => transaction('solver paid', chainId, release)),
    ...origins.flatMap(({ chainId, refund }) => transaction('refunded', chainId, refund)),
    { event: progress.status },
  ]
}

/** What each version of an intent's progress added to the one before, and which transactions a reorg took away. */
export function timelineOf(
  history: readonly { progress: Progress; at: number }[],
  destinationChainId: ChainId,
): TimelineEvent[] {
  const without = (facts: Fact[], others: Fact[]): Fact[] =>
    facts.filter((fact) => !others.some((other) => JSON.stringify(other) === JSON.stringify(fact)))
  const versions = history.map(({ progress }) => factsOf(progress, destinationChainId))
  return history.flatMap(({ at }, index) => {
    const [before = [], now = []] = [versions[index - 1], versions[index]]
    const undone = without(before, now).flatMap((fact) =>
      fact.txHash ? { ...fact, event: `undone: ${fact.event}` } : [],
    )
    return [...undone, ...without(now, before)].map((fact) => ({ at, ...fact }))
  })
}
