import { size } from 'viem'
import type { Call } from '../domain/order.ts'
import type { Work } from './market.ts'

/**
 * What each part of an intent is charged for: its gas when sent alone, and its bytes after compression. A test holds
 * the sums against real receipts.
 */
export const work = {
  open: { gas: 128_000n, bytes: 550 },
  release: { gas: 50_000n, bytes: 400 },
  /** A same-chain intent's pull, whose fill shares the transaction. */
  settle: { gas: 65_000n, bytes: 350 },
  /** Moving one input into the escrow, or straight to the solver. */
  inputPulled: { gas: 50_000n, bytes: 0 },
  inputReleased: { gas: 25_000n, bytes: 0 },
  attestation: { gas: 6_000n, bytes: 0 },
  fill: { gas: 72_000n, bytes: 450 },
  output: { gas: 50_000n, bytes: 0 },
  callRunner: { gas: 110_000n, bytes: 0 },
  executor: { gas: 70_000n, bytes: 0 },
  sweep: { gas: 45_000n, bytes: 0 },
  contractSignature: { gas: 25_000n, bytes: 0 },
  accountSetup: { gas: 450_000n, bytes: 0 },
  delegation: { gas: 25_000n, bytes: 0 },
  /** An approval or a wrap, as a call of the account or as the payer's own transaction. */
  preparation: { gas: 60_000n, bytes: 150 },
  preClaimCall: { gas: 150_000n, bytes: 0 },
  /** The router's and the treasury's part, on top of what the pools use. */
  swap: { gas: 50_000n, bytes: 150 },
  /** Calls that cannot be simulated without a signature, when the request names no gas limit. */
  unmeasuredCalls: { gas: 500_000n, bytes: 0 },
} as const satisfies Record<string, Work>

export const noWork: Work = { gas: 0n, bytes: 0 }

export function total(...parts: (Work | false)[]): Work {
  return parts.reduce<Work>(
    (sum, part) => (part ? { gas: sum.gas + part.gas, bytes: sum.bytes + part.bytes } : sum),
    noWork,
  )
}

export function times(count: number, part: Work): Work {
  return { gas: part.gas * BigInt(count), bytes: part.bytes * count }
}

export function calldataOf(calls: readonly Call[]): Work {
  const bytes = calls.reduce((sum, call) => sum + size(call.data) + 24, 0)
  return { gas: 20n * BigInt(bytes), bytes }
}

/** Headroom over the charge, for dearer tokens and signers. It also bounds what a hostile one can make the solver burn. */
export function gasLimitFor({ gas }: Work): bigint {
  return (gas * 3n) / 2n + 50_000n
}
