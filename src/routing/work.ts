import { type Hex, hexToBytes } from 'viem'
import { addState, type Calldata, type Gas } from '../domain/gas-schedule.ts'
import type { Call } from '../domain/order.ts'
import { ordinarySignerGas } from '../domain/signer.ts'
import type { Work } from './market.ts'

/**
 * What the parts of an intent take that are not our contracts': their gas under Prague, the new state among that, and
 * their bytes after compression. A deployment has the other parts, and a chain's measured schedule prices them all.
 */
export const work = {
  contractSignature: { gas: ordinarySignerGas, bytes: 0 },
  accountSetup: { gas: 450_000n, bytes: 0, newState: { account: 1, codeByte: 200, slot: 10 } },
  delegation: { gas: 25_000n, bytes: 0, newState: { delegation: 1 } },
  /** An approval or a wrap, as a call of the account or as the payer's own transaction. */
  preparation: { gas: 60_000n, bytes: 150, newState: { slot: 1 } },
  /** An EIP-2612 permit as a setup call. It writes a nonce and an allowance. */
  tokenPermit: { gas: 90_000n, bytes: 200, newState: { slot: 2 } },
  /** Installing our executor through another's, without the check of that message's signature. */
  executorInstall: { gas: 130_000n, bytes: 250, newState: { slot: 3 } },
  preClaimCall: { gas: 150_000n, bytes: 0, newState: { slot: 3 } },
  /** The router's and the treasury's part, on top of what the pools use. */
  swap: { gas: 50_000n, bytes: 150 },
  /** Calls that cannot be simulated without a signature, when the request names no gas limit. */
  unmeasuredCalls: { gas: 500_000n, bytes: 0, newState: { slot: 10 } },
} as const satisfies Record<string, Work>

export const noWork: Work = { gas: 0n, bytes: 0 }

function add(sum: Work, part: Work, count = 1): Work {
  const calldata = part.calldata && {
    zeros: (sum.calldata?.zeros ?? 0) + count * part.calldata.zeros,
    others: (sum.calldata?.others ?? 0) + count * part.calldata.others,
  }
  return {
    gas: sum.gas + part.gas * BigInt(count),
    bytes: sum.bytes + part.bytes * count,
    newState: addState(sum.newState, part.newState, count),
    calldata: calldata ?? sum.calldata,
  }
}

export function total(...parts: (Work | false)[]): Work {
  return parts.reduce<Work>((sum, part) => (part ? add(sum, part) : sum), noWork)
}

export function times(count: number, part: Work): Work {
  return add(noWork, part, count)
}

export function countBytes(data: Hex): Calldata {
  const bytes = hexToBytes(data)
  const others = bytes.reduce((count, byte) => count + Math.sign(byte), 0)
  return { zeros: bytes.length - others, others }
}

export function calldataOf(calls: readonly Call[]): Work {
  return total(
    ...calls.map(({ data }): Work => {
      const calldata = countBytes(data)
      const bytes = calldata.zeros + calldata.others + 24
      return { gas: 20n * BigInt(bytes), bytes, calldata }
    }),
  )
}

/** Headroom over the charge, for dearer tokens and signers. It also bounds what a hostile one can make the solver burn. */
export function gasLimitFor({ gas }: Work): bigint {
  return (gas * 3n) / 2n + 50_000n
}

/** The same with its new state, and room for two more slots. Delegations are paid for outside an action's cap. */
export function capFor(part: Work): Gas {
  const { delegation: _, ...newState } = addState(part.newState, { slot: 2 }) ?? {}
  return { gas: gasLimitFor(part), newState }
}
