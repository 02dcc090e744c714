import { setTimeout as delay } from 'node:timers/promises'
import type { NodeClient } from './node.ts'

/**
 * At an interval under three seconds anvil keeps 1,500 states whatever `--prune-history` says, which is a gigabyte. So
 * its own interval is set to this many seconds, and a timer here mines. Any other interval takes over from the timer,
 * so `evm_setIntervalMining(0)` halts the chain as on any anvil.
 */
export const timerInterval = 86_400

async function mineIfTimed(node: NodeClient): Promise<void> {
  const interval = await node.request<{ Method: 'anvil_getIntervalMining'; Parameters: []; ReturnType: unknown }>({
    method: 'anvil_getIntervalMining',
    params: [],
  })
  if (Number(interval) === timerInterval) await node.mine({ blocks: 1 })
}

/** Mines a block every `seconds` until the signal aborts. */
export async function runBlockTimer(node: NodeClient, seconds: number, signal: AbortSignal): Promise<void> {
  const gapMs = seconds * 1000
  // A late block is made up for, but not the hours for which a laptop slept.
  for (let due = performance.now() + gapMs; !signal.aborted; due = Math.max(due + gapMs, performance.now() - 1000)) {
    // A node that died is reported by whoever started it.
    await delay(Math.max(0, due - performance.now()), undefined, { signal })
      .then(() => mineIfTimed(node))
      .catch(() => undefined)
  }
}
