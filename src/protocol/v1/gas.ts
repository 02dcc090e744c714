import { addCaps, type Gas } from '../../domain/gas-schedule.ts'
import type { BridgeContracts } from '../bridge-contracts.ts'
import type { Settlement } from '../deployment.ts'
import type { DepositContracts } from '../deposit-contracts.ts'

// Gas is at Prague's prices, for a step that is sent alone.

export const settlementWork: Settlement['work'] = {
  /** The escrow's status and Permit2's nonce are new. */
  open: { gas: 128_000n, bytes: 550, newState: { slot: 2 } },
  release: { gas: 50_000n, bytes: 400 },
  /** A same-chain intent's pull, whose fill shares the transaction. */
  settle: { gas: 65_000n, bytes: 350, newState: { slot: 1 } },
  /** Moving one input into the escrow, or straight to the solver. */
  inputPulled: { gas: 50_000n, bytes: 0, newState: { slot: 1 } },
  inputReleased: { gas: 25_000n, bytes: 0 },
  attestation: { gas: 6_000n, bytes: 0 },
  fill: { gas: 72_000n, bytes: 450, newState: { slot: 1 } },
  tokenOutput: { gas: 50_000n, bytes: 0, newState: { slot: 1 } },
  coinOutput: { gas: 50_000n, bytes: 0, newState: { account: 1 } },
  callRunner: { gas: 110_000n, bytes: 0, newState: { account: 1, codeByte: 45 } },
  executor: { gas: 70_000n, bytes: 0, newState: { slot: 1 } },
  sweep: { gas: 45_000n, bytes: 0, newState: { slot: 1 } },
}

/** Each input may go to a new holder. The spare slot is for a token that keeps more than a balance. */
export function closeCap(inputs: number, attesters: number): Gas {
  return { gas: BigInt(60_000 + 100_000 * inputs + 10_000 * attesters), newState: { slot: inputs + 1 } }
}

export const bridgeWork: BridgeContracts['work'] = {
  ACROSS: { gas: 240_000n, bytes: 650, newState: { slot: 3 } },
  // A production send library also pays each verifier and the executor, which the local one does not.
  OFT: { gas: 520_000n, bytes: 650, newState: { slot: 4 } },
}

const deploy: Gas = { gas: 130_000n, newState: { account: 1, codeByte: 211 } }

export const depositGas: DepositContracts['gas'] = {
  deploy,
  /** The policy's check of the order, the approval and the wrap. */
  prepare: { gas: 140_000n, newState: { slot: 2 } },
  pull: { gas: 90_000n, newState: { slot: 2 } },
  /** An approval, and the balances of the swapper and of a recipient who may be new. */
  besideSwap: { gas: 150_000n, newState: { slot: 2, account: 1 } },
  pullCap: addCaps(deploy, { gas: 250_000n, newState: { slot: 5 } }),
  refundCap: addCaps(deploy, { gas: 350_000n, newState: { slot: 4, account: 1 } }),
}

export const paymasterRefillCap: Gas = { gas: 100_000n, newState: { slot: 2 } }
