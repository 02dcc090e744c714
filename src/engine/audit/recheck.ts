import { setTimeout as sleep } from 'node:timers/promises'
import type { Chains } from '../../chain/evm/chain.ts'
import { type Finding, textOf } from './finding.ts'

const rechecks = 3

/**
 * The database and the chains cannot be read at one instant, so a running server shows passing differences. This looks
 * again, a few blocks apart, and keeps those that were there every time.
 */
export async function lasting(
  chains: Chains,
  first: Finding[],
  lookAgain: () => Promise<Finding[]>,
): Promise<Finding[]> {
  // In all, longer than the slowest loop takes to free a reservation.
  const pauseMs = Math.max(1000, ...[...chains.values()].map((chain) => chain.config.blockTimeMs))
  let findings = first
  for (let round = 0; round < rechecks && findings.length > 0; round++) {
    await sleep(pauseMs)
    const again = new Set((await lookAgain()).map(textOf))
    findings = findings.filter((finding) => again.has(textOf(finding)))
  }
  return findings
}
