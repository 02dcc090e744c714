import type { Chain } from './chain.ts'

/** Chains' clocks and ours differ. */
const clockSlackMs = 300_000

/** A block that is surely older than a time on our clock. It guesses from the block time, and so takes few calls. */
export async function blockOlderThan(chain: Chain, timeMs: number): Promise<number> {
  const head = await chain.heads.current()
  const wanted = timeMs - clockSlackMs
  const guess = Math.ceil((1.1 * (head.timestamp * 1000 - wanted)) / chain.config.blockTimeMs)
  for (let back = Math.max(1, guess); back < head.number; back *= 2) {
    const block = await chain.heads.blockAt(head.number - back)
    if (block && block.timestamp * 1000 <= wanted) return block.number
  }
  return 0
}
