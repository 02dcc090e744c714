import { idleGapMsOf, isLocal } from '../../chain/evm/heads/pace.ts'
import type { ChainConfig } from '../../config/chain.ts'
import type { DepositsConfig } from '../../config/deposits.ts'

export type ScanPace = {
  /** The least time between two scans at the head. */
  scanMs: number
  /** The time between two reads of balances. */
  checkMs: number
  /** Otherwise native coin is found by its balance, and only the block that paid it is read. */
  readsEveryBlock: boolean
}

const fastBlockMs = 1000

export function scanPace(chain: ChainConfig, deposits: DepositsConfig): ScanPace {
  const isFast = chain.blockTimeMs < fastBlockMs && !isLocal(chain)
  const scanMs = isFast ? idleGapMsOf(chain) : 0
  const readsEveryBlock = deposits.readEveryBlock ?? !isFast
  return { scanMs, checkMs: Math.max(scanMs, deposits.balanceCheckMs), readsEveryBlock }
}

/** What the scan of a chain costs while nothing arrives, for any number of addresses above none. */
export function idleScanCallsPerSecond(chain: ChainConfig, deposits: DepositsConfig): number {
  const { scanMs, checkMs, readsEveryBlock } = scanPace(chain, deposits)
  // Block by block, parent hashes show a reorg for free.
  const logsAndHash = scanMs > 0 ? 2000 / scanMs : 1000 / chain.blockTimeMs
  return logsAndHash + 1000 / Math.max(checkMs, chain.blockTimeMs) + (readsEveryBlock ? 1000 / chain.blockTimeMs : 0)
}
