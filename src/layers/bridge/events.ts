import { LRUCache } from 'lru-cache'
import { type Address, type Hex, slice } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import type { ChainLog, LogFilter } from '../../chain/evm/logs.ts'
import { lower } from '../../domain/address.ts'
import { earliestBlock } from '../../engine/legs.ts'

export function addressIn(word: Hex): Address {
  return lower(slice(word, 12))
}

export type Search = {
  /** Names what is sought, so that a fruitless search is not repeated at once. */
  key: string
  filter: LogFilter
  matches(log: ChainLog): boolean
  /** Unix milliseconds before which it cannot have happened. */
  notBefore: number
}

const longestPauseMs = 60_000

/**
 * Finds the log of something that a contract's state says has happened, from the newest block back. It needs no
 * cursor, so restarts and reorgs cannot make it skip a block.
 */
export function createLogFinder(): (chain: Chain, search: Search) => Promise<ChainLog | undefined> {
  const misses = new LRUCache<string, { first: number; retryAt: number }>({ max: 10_000 })
  return async (chain, { key, filter, matches, notBefore }) => {
    const missed = misses.get(key)
    if (missed && Date.now() < missed.retryAt) return undefined
    const [from, head] = await Promise.all([earliestBlock(chain, notBefore), chain.heads.refresh()])
    const found = await chain.logs.newest(filter, from, head.number, { matches })
    const now = Date.now()
    const first = missed?.first ?? now
    if (found) misses.delete(key)
    else misses.set(key, { first, retryAt: now + Math.min(longestPauseMs, now - first) })
    return found
  }
}
