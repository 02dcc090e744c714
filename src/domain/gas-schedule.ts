import { max, min } from './money.ts'

/** What a chain charges, in gas, for the things that forks reprice. */
export type GasSchedule = {
  slot: bigint
  account: bigint
  codeByte: bigint
  /** An EIP-7702 authorization by an account that does not exist yet. */
  delegation: bigint
  /** The first read of one slot and of one account. */
  coldReads: bigint
  transaction: bigint
  /** The least that a transaction pays for each byte of its calldata (EIP-7623). */
  zeroByteFloor: bigint
  otherByteFloor: bigint
}

/** Work is described and stored at Prague's prices, and repriced by a chain's own schedule when it is used. */
export const prague: GasSchedule = {
  slot: 22_100n,
  account: 32_000n,
  codeByte: 200n,
  delegation: 25_000n,
  coldReads: 4_700n,
  transaction: 21_000n,
  zeroByteFloor: 10n,
  otherByteFloor: 40n,
}

/** EIP-7825. Under EIP-8037 gas above it pays only for new state, where an action's cap cannot see or bound it. */
export const mostTransactionGas = 2n ** 24n

const stateKinds = ['slot', 'account', 'codeByte', 'delegation'] as const

/** How many of each a piece of work adds to the chain's state. */
export type NewState = Partial<Record<(typeof stateKinds)[number], number>>

/** Gas at Prague's prices, and the new state that is among what it pays for. */
export type Gas = { gas: bigint; newState?: NewState }

export function addState(a: NewState | undefined, b: NewState | undefined, count = 1): NewState | undefined {
  if (!b) return a
  const both = { ...a }
  for (const kind of stateKinds) if (b[kind]) both[kind] = (both[kind] ?? 0) + count * b[kind]
  return both
}

/** Token transfers and our contracts read about one new slot and one new account in this much gas. */
const gasPerColdReads = 16_000n

/** What work uses on a chain with this schedule. */
export function gasOn(schedule: GasSchedule, { gas, newState = {} }: Gas): bigint {
  const reads = (gas * (schedule.coldReads - prague.coldReads)) / gasPerColdReads
  return stateKinds.reduce(
    (sum, kind) => sum + BigInt(newState[kind] ?? 0) * (schedule[kind] - prague[kind]),
    gas + reads,
  )
}

export type Calldata = { zeros: number; others: number }

/** The least that a transaction with this calldata is charged, however little it does. */
export function calldataFloor(schedule: GasSchedule, { zeros, others }: Calldata): bigint {
  return schedule.transaction + BigInt(zeros) * schedule.zeroByteFloor + BigInt(others) * schedule.otherByteFloor
}

const mostAssumedSlots = 24n

/** A cap that does not say what it is for, as in a row of an earlier release, may all be for new state. */
export function stateWithin({ gas, newState }: Gas): NewState {
  return newState ?? { slot: Number(min(gas / prague.slot, mostAssumedSlots)), account: 1 }
}

/** The cap of work that runs under both caps in turn. */
export function addCaps(first: Gas, ...others: (Gas | undefined)[]): Gas {
  return others.reduce<Gas>(
    (sum, cap) => (cap ? { gas: sum.gas + cap.gas, newState: addState(stateWithin(sum), stateWithin(cap)) } : sum),
    { gas: first.gas, newState: first.newState },
  )
}

/** A cap on a chain with this schedule. An eighth of the rise is for the 64th that each frame keeps back. */
export function capOn(schedule: GasSchedule, cap: Gas): bigint {
  const rise = gasOn(schedule, { gas: cap.gas, newState: stateWithin(cap) }) - cap.gas
  return cap.gas + (max(0n, rise) * 9n) / 8n
}
