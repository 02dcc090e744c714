import { LRUCache } from 'lru-cache'
import { type Abi, type Address, type ContractEventName, type Hex, type Log, parseEventLogs, slice } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import type { ChainLog, LogFilter } from '../../chain/evm/logs.ts'
import type { EventLog } from '../../domain/action.ts'
import { lower } from '../../domain/address.ts'

/** The logs that decode as one event, in order. The caller must check who emitted each. */
export function eventsIn<const Contract extends Abi, Name extends ContractEventName<Contract>>(
  logs: readonly EventLog[],
  abi: Contract,
  eventName: Name,
): ReturnType<typeof parseEventLogs<Contract, true, Name>> {
  return parseEventLogs<Contract, true, Name>({ abi, eventName, logs: logs as unknown as Log[] })
}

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

const blocksPerWindow = 1000
/** Chains' clocks and ours differ. */
const clockSlackMs = 3_600_000
const longestRestMs = 60_000

async function searchBack(chain: Chain, { filter, matches, notBefore }: Search): Promise<ChainLog | undefined> {
  for (let to = (await chain.heads.refresh()).number; to >= 0; to -= blocksPerWindow) {
    const from = Math.max(0, to - blocksPerWindow + 1)
    const found = (await chain.logs.between(filter, from, to)).find(matches)
    if (found) return found
    const oldest = await chain.heads.blockAt(from)
    if (!oldest || oldest.timestamp * 1000 < notBefore - clockSlackMs) break
  }
  return undefined
}

/**
 * Finds the log of something that a contract's state says has happened, from the newest block back. It needs no
 * cursor, so restarts and reorgs cannot make it skip a block.
 */
export function createLogFinder(): (chain: Chain, search: Search) => Promise<ChainLog | undefined> {
  const misses = new LRUCache<string, { first: number; retryAt: number }>({ max: 10_000 })
  return async (chain, search) => {
    const missed = misses.get(search.key)
    if (missed && Date.now() < missed.retryAt) return undefined
    const found = await searchBack(chain, search)
    const now = Date.now()
    const first = missed?.first ?? now
    if (found) misses.delete(search.key)
    else misses.set(search.key, { first, retryAt: now + Math.min(longestRestMs, now - first) })
    return found
  }
}
