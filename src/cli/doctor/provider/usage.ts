import { idleCallsPerSecond } from '../../../chain/evm/heads/pace.ts'
import type { ChainConfig } from '../../../config/chain.ts'
import type { Config } from '../../../config/schema.ts'
import { idleScanCallsPerSecond } from '../../../deposits/detection/pace.ts'
import { type Check, ok } from '../check.ts'

const monthSeconds = 30 * 86_400

/** From quote to release, on both of its chains together. */
const callsPerIntent = 20

function perMonth(callsPerSecond: number): string {
  return `${((callsPerSecond * monthSeconds) / 1e6).toFixed(1)} million`
}

/** Worked out from the paces that the server keeps, for one process that polls. */
export function estimateCalls({ deposits }: Config, chain: ChainConfig): Check {
  const idle = idleCallsPerSecond(chain)
  const scanning = idle + idleScanCallsPerSecond(chain, deposits)
  const detail = `Expect about ${perMonth(idle)} calls a month when idle, or ${perMonth(scanning)} with deposit addresses, and about ${callsPerIntent} for each intent.`
  return { ...ok('calls', detail), chainId: chain.id }
}
