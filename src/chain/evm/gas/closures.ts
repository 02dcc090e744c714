import type { Closure } from '../../../domain/lane.ts'
import type { GasSupply } from './supply.ts'

const causes = {
  'fee-over-cap': {
    reason: 'its base fee is above the most that this server pays',
    remedy: 'Wait for fees to fall, or raise maxFeePerGasGwei.',
  },
  'keys-not-operators': {
    reason: 'the treasury accepts none of the sender keys',
    remedy: 'Run `belay deploy` to make the keys in BELAY_SENDER_KEYS operators.',
  },
  'keys-stuck': {
    reason: "no sender key's transactions are being mined",
    remedy: 'Check that the chain makes blocks, that the nodes take transactions, and maxFeePerGasGwei.',
  },
  'no-gas': {
    reason: 'no sender key has gas',
    remedy: 'Send the native coin to a sender key, and see why the treasury did not refill it.',
  },
  'gas-reserved': {
    reason: "the sender keys' gas is kept for the escrows that are open",
    remedy: 'Send the native coin to a sender key, or raise gas.refillUsdPerDay.',
  },
  'gas-too-low': {
    reason: 'no sender key holds enough gas for a transaction of this size',
    remedy: 'Send the native coin to a sender key, or raise gas.refillUsdPerDay.',
  },
} as const

export function gasClosure(chainId: number, cause: keyof typeof causes): Closure {
  return { chainId, stops: 'all', cause, ...causes[cause] }
}

/** Why the sender can take no new work at all on a chain. With no key known, nothing can be said of the keys. */
export function supplyClosure(
  chainId: number,
  { keys, costs, spare, stuck, closeGas }: GasSupply,
): Closure | undefined {
  if (costs.isOverCap) return gasClosure(chainId, 'fee-over-cap')
  if (keys.length === 0) return undefined
  const operators = keys.filter((key) => key.paused !== 'not-operator')
  if (operators.length === 0) return gasClosure(chainId, 'keys-not-operators')
  const usable = operators.filter((key) => !key.paused && key.balance > costs.floor)
  if (usable.length > 0 && usable.every((key) => stuck.has(key.address))) return gasClosure(chainId, 'keys-stuck')
  if (usable.length > 0 && spare > 0n) return undefined
  const closure = gasClosure(chainId, usable.length > 0 && closeGas > 0n ? 'gas-reserved' : 'no-gas')
  // The reserve has headroom, so releases still go out while a good part of it is there.
  const canClose = operators.some((key) => key.balance > costs.floor) && -2n * spare <= costs.reserveFor(closeGas)
  return canClose ? { ...closure, sparesOpenEscrows: true } : closure
}
