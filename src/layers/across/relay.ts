import {
  type Address,
  type ContractFunctionArgs,
  encodeAbiParameters,
  erc20Abi,
  getAbiItem,
  type Hex,
  keccak256,
  zeroHash,
} from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { eventsIn } from '../../chain/evm/logs.ts'
import type { EventLog } from '../../domain/action.ts'
import { lower } from '../../domain/address.ts'
import type { BridgeTransfer } from '../bridge/bridge.ts'
import { addressIn } from '../bridge/events.ts'
import { spokePoolAbi } from './abi.ts'

/** All that identifies a deposit to the destination's SpokePool. */
export type Relay = ContractFunctionArgs<typeof spokePoolAbi, 'view', 'getV3RelayHash'>[0]

export type Deposit = { relay: Relay; spokePool: Address }

export function spokePoolOf(chain: Chain): Address {
  const spokePool = chain.config.bridges.across?.spokePool
  if (!spokePool) throw new Error(`Chain ${chain.id} has no bridges.across.spokePool in the config.`)
  return spokePool
}

/** The last one, since a payer's setup calls run first and may log anything. */
export function depositIn(origin: Chain, logs: readonly EventLog[]): Deposit | undefined {
  const event = eventsIn(logs, spokePoolAbi, 'FundsDeposited').at(-1)
  return event && { relay: { ...event.args, originChainId: BigInt(origin.id) }, spokePool: lower(event.address) }
}

export function depositOf({ origin, logs }: BridgeTransfer): Deposit {
  const deposit = depositIn(origin, logs)
  if (!deposit) throw new Error(`A sending on chain ${origin.id} logged no Across deposit.`)
  return deposit
}

const [relayParameter] = getAbiItem({ abi: spokePoolAbi, name: 'getV3RelayHash' }).inputs

export function relayHashOf(relay: Relay, destinationChainId: number): Hex {
  return keccak256(encodeAbiParameters([relayParameter, { type: 'uint256' }], [relay, BigInt(destinationChainId)]))
}

/** Anyone can fill a made-up relay under a real deposit's id, so every field must agree. */
export function hasFill(relay: Relay, destination: Chain, logs: readonly EventLog[]): boolean {
  const { message } = relay
  const messageHash = message === '0x' ? zeroHash : keccak256(message)
  const relayHash = relayHashOf(relay, destination.id)
  return eventsIn(logs, spokePoolAbi, 'FilledRelay').some(
    ({ address, args }) =>
      address === spokePoolOf(destination) &&
      args.messageHash === messageHash &&
      relayHashOf({ ...args, message }, destination.id) === relayHash,
  )
}

type Owed = { owner: Address; token: Address; amount: bigint }

export function paysFromPool(logs: readonly EventLog[], spokePool: Address, { owner, token, amount }: Owed): boolean {
  return eventsIn(logs, erc20Abi, 'Transfer').some(
    ({ address, args }) =>
      address === token && lower(args.from) === spokePool && lower(args.to) === owner && args.value >= amount,
  )
}

/** A pool pays all that a bundle owes one address in one transfer. If that fails, the address claims it later. */
export function hasRefund({ relay, spokePool }: Deposit, logs: readonly EventLog[]): boolean {
  const owed = { owner: addressIn(relay.depositor), token: addressIn(relay.inputToken), amount: relay.inputAmount }
  const own = logs.filter(({ address }) => address === spokePool)
  const isClaimed = eventsIn(own, spokePoolAbi, 'ClaimedRelayerRefund').some(
    ({ args }) =>
      lower(args.caller) === owed.owner && args.l2TokenAddress === relay.inputToken && args.amount >= owed.amount,
  )
  const runsLeaf = eventsIn(own, spokePoolAbi, 'ExecutedRelayerRefundRoot').length > 0
  return isClaimed || (runsLeaf && paysFromPool(logs, spokePool, owed))
}
