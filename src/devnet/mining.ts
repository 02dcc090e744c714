import type { Hash } from 'viem'
import { runBlockTimer, timerInterval } from './block-timer.ts'
import { confirm, type NodeClient } from './node.ts'

/** Mines the pending transactions during set-up, and throws if one of `hashes` reverted. */
export type Mine = (hashes: Hash[]) => Promise<void>

/** Set-up mines its own blocks, so that it takes no longer with a block time than without. */
export type Mining = {
  anvilArgs: string[]
  mine(node: NodeClient, hashes: Hash[]): Promise<void>
  /** Starts block production. */
  start(node: NodeClient): Promise<void>
}

/** With `timerUntil`, blocks come from a timer of ours until that signal aborts. */
export function miningFor(blockTime: number | undefined, timerUntil?: AbortSignal): Mining {
  if (blockTime !== undefined && !(blockTime >= 0.01 && blockTime <= 3600)) {
    throw new Error(`The block time must be from 0.01 to 3600 seconds, not ${blockTime}`)
  }
  // Over RPC anvil takes only whole seconds, so a fraction must be set from the start, and set-up waits for its blocks.
  if (blockTime !== undefined && !Number.isInteger(blockTime) && !timerUntil) {
    return { anvilArgs: ['--block-time', `${blockTime}`], mine: confirm, start: async () => {} }
  }
  return {
    anvilArgs: ['--no-mining'],
    async mine(node, hashes) {
      await node.mine({ blocks: 1 })
      await confirm(node, hashes)
    },
    async start(node) {
      if (!blockTime) return node.setAutomine(true)
      await node.setIntervalMining({ interval: timerUntil ? timerInterval : blockTime })
      if (timerUntil) void runBlockTimer(node, blockTime, timerUntil)
    },
  }
}
