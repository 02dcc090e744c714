import { type Address, getAbiItem, type Hex, toEventSelector, toFunctionSelector } from 'viem'
import {
  collectedIn,
  entryPoint,
  entryPointAbi,
  entryPoints,
  gasCostOf,
  operationTopic,
} from '../../chain/evm/entry-point.ts'
import type { EventLog } from '../../domain/action.ts'
import { nativeToken } from '../../domain/address.ts'
import type { Entry, MovementKind } from '../../domain/books.ts'
import type { Call } from '../../domain/order.ts'
import { allBridges } from '../../layers/all.ts'
import type { LayerOverBridge } from '../../layers/bridge/layer.ts'
import type { Deployment, SettlementEvent } from '../../protocol/deployment.ts'
import { addressIn, argumentOf, type Part, wordAt } from './parts.ts'

/** What tells one kind of movement from another. */
export type Parties = {
  treasury: Address
  deployments: Deployment[]
  /** Bridges' contracts that pass on the fees that are taken on delivery. */
  feeSenders: Address[]
  wrappedNative: Address
  tokens: Address[]
}

export type Line = Pick<Entry, 'kind' | 'token' | 'amount' | 'party'>

export const topics = {
  transfer: toEventSelector('Transfer(address,address,uint256)'),
  wrapped: toEventSelector('Deposit(address,uint256)'),
  unwrapped: toEventSelector('Withdrawal(address,uint256)'),
  swapped: toEventSelector('Swap(address,address,int256,int256,uint160,uint128,int24)'),
  operation: operationTopic,
}

export const selectors = {
  transfer: toFunctionSelector('transfer(address,uint256)'),
  unwrap: toFunctionSelector('withdraw(uint256)'),
  handleOps: toFunctionSelector(getAbiItem({ abi: entryPointAbi, name: 'handleOps' })),
}

/** Users' calls can log look-alike events, so the emitter always counts. */
function logged({ logs }: Part, emitter: Address, topic: Hex): EventLog[] {
  return logs.filter((log) => log.address === emitter && log.topics[0] === topic)
}

export function ranOperation(part: Part): boolean {
  return entryPoints.some((emitter) => logged(part, emitter, topics.operation).length > 0)
}

/** The bridge that a call is meant for, going by its selector alone. */
export function bridgeCalledBy({ data }: Call): LayerOverBridge | undefined {
  return allBridges.find(({ treasuryTransfers }) => data.startsWith(treasuryTransfers.selector))
}

function hasEvent({ logs }: Part, event: SettlementEvent, { deployments }: Parties): boolean {
  return deployments.some(({ isEvent }) => logs.some((log) => isEvent(log, event)))
}

/** The wallet contracts whose paymaster this is. */
export function walletOfPaymaster(address: Address, { deployments }: Parties): Deployment['wallet'] | undefined {
  return deployments.find(({ wallet }) => wallet.addresses.paymaster === address)?.wallet
}

function inflowKind(part: Part, from: Address, parties: Parties): MovementKind {
  const pays = ({ addresses, bridges }: Deployment): boolean =>
    [addresses.escrow, ...Object.values(bridges.arbiters)].includes(from)
  const charged = ({ wallet: { addresses, paymaster } }: Deployment): boolean =>
    from === addresses.paymaster || logged(part, addresses.paymaster, paymaster.topics.charged).length > 0
  if (parties.feeSenders.includes(from) || parties.deployments.some(pays)) return 'payment'
  if (parties.deployments.some(charged)) return 'gas-income'
  return hasEvent(part, 'settled', parties) ? 'payment' : 'funding'
}

function outflowKind(part: Part, token: Address, parties: Parties): MovementKind {
  const calls = part.action?.calls ?? []
  if (calls.some((call) => call.to === token && call.data.startsWith(selectors.transfer))) return 'app-fees'
  if (hasEvent(part, 'filled', parties)) return 'fill'
  return calls.some(bridgeCalledBy) ? 'rebalancing' : 'unexplained'
}

function tokenLines(part: Part, parties: Parties): Line[] {
  const { treasury, wrappedNative, tokens } = parties
  const callsWrapper = part.action?.calls?.some(({ to }) => to === wrappedNative)
  const transfers = part.logs.flatMap(({ address: token, topics: [topic, first, second], data }): Line[] => {
    const [from, to] = [addressIn(first), addressIn(second)]
    if (topic !== topics.transfer || !tokens.includes(token) || (from === treasury) === (to === treasury)) return []
    const [party, amount] = to === treasury ? [from, wordAt(data, 0)] : [to, -wordAt(data, 0)]
    if (token === wrappedNative && party === nativeToken && callsWrapper)
      return [{ kind: 'wrap', token, amount, party }]
    if (logged(part, party, topics.swapped).length > 0) return [{ kind: 'swap', token, amount, party }]
    const kind = to === treasury ? inflowKind(part, from, parties) : outflowKind(part, token, parties)
    return [{ kind, token, amount, party }]
  })
  // Arbitrum's WETH logs wrapping as a mint and a burn, WETH9 has events of its own, and some wrappers log both.
  if (transfers.some(({ token, party }) => token === wrappedNative && party === nativeToken)) return transfers
  const wraps = (topic: Hex, sign: bigint): Line[] =>
    logged(part, wrappedNative, topic)
      .filter((log) => addressIn(log.topics[1]) === treasury)
      .map(({ data }) => ({ kind: 'wrap', token: wrappedNative, amount: sign * wordAt(data, 0), party: wrappedNative }))
  return [...transfers, ...wraps(topics.wrapped, 1n), ...wraps(topics.unwrapped, -1n)]
}

function paymentKind(call: Call, parties: Parties): MovementKind {
  const { wrappedNative, deployments } = parties
  if (call.to === wrappedNative) return 'wrap'
  if (deployments.some(({ addresses }) => call.to === addresses.filler || call.to === addresses.escrow)) return 'fill'
  if (walletOfPaymaster(call.to, parties)) return 'paymaster-refill'
  const paysArbiter = ({ name, hasNativeFee }: LayerOverBridge): boolean =>
    hasNativeFee === true && deployments.some(({ bridges }) => call.to === bridges.arbiters[name])
  if (allBridges.some(paysArbiter) || bridgeCalledBy(call)) return 'bridge-fee'
  return call.data === '0x' ? 'key-refill' : 'unexplained'
}

/** Coin leaves no log, but it can leave the treasury only as the value of one of its own calls. */
function coinLines(part: Part, parties: Parties): Line[] {
  return (part.action?.calls ?? []).flatMap((call): Line[] => {
    const line = (kind: MovementKind, amount: bigint): Line[] => [{ kind, token: nativeToken, amount, party: call.to }]
    if (call.to === parties.wrappedNative && call.data.startsWith(selectors.unwrap))
      return line('wrap', argumentOf(call, 0))
    const isBundle = entryPoints.includes(call.to) && call.data.startsWith(selectors.handleOps)
    if (isBundle && addressIn(argumentOf(call, 1)) === parties.treasury)
      return line('gas-income', collectedIn(part.logs, call.to))
    return call.to === parties.treasury ? [] : line(paymentKind(call, parties), -call.value)
  })
}

/** What a part did to the treasury's balances, and what each movement looks like, whoever made it. */
export function movementsIn(part: Part, parties: Parties): Line[] {
  return [...tokenLines(part, parties), ...coinLines(part, parties)].filter(({ amount }) => amount !== 0n)
}

/** Gas that the paymaster paid, and that the sender did not pay back in a token. */
export function paymasterGasIn(part: Part, parties: Parties): Line[] {
  return logged(part, entryPoint, topics.operation).flatMap((log): Line[] => {
    const [, hash, sender, payer] = log.topics
    const paymaster = addressIn(payer)
    const events = walletOfPaymaster(paymaster, parties)?.paymaster.topics
    const has = (topic: Hex): boolean => logged(part, paymaster, topic).some((other) => other.topics[1] === hash)
    if (!events || has(events.charged)) return []
    const kind = has(events.unpaid) ? 'uncharged-gas' : 'sponsored-gas'
    return [{ kind, token: nativeToken, amount: gasCostOf(log), party: addressIn(sender) }]
  })
}
