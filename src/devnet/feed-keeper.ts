import type { DevChain } from './chain.ts'
import { refreshFeeds } from './controls.ts'

/** Refreshes the feeds once every heartbeat, as Chainlink's nodes do. Returns the function that stops it. */
export function keepFeedsFresh(
  chains: DevChain[],
  heartbeatSeconds: number,
  onError: (error: Error) => void,
): () => void {
  let refreshedAt = Date.now()
  let stopped = false
  // Goes by the wall clock, because timers stand still while a laptop sleeps.
  const timer = setInterval(() => {
    if (Date.now() - refreshedAt < heartbeatSeconds * 1000) return
    refreshedAt = Date.now()
    for (const chain of chains) {
      refreshFeeds(chain).catch((cause) => {
        if (!stopped) onError(new Error(`The price feeds of chain ${chain.id} could not be refreshed`, { cause }))
      })
    }
  }, 1000)
  return () => {
    stopped = true
    clearInterval(timer)
  }
}
