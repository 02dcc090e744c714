import type { Address, Hex, TypedDataDefinition } from 'viem'
import type { Chain } from '../chain/evm/chain.ts'
import type { DepositAccount } from '../domain/deposit.ts'
import type { Delivery, EscrowRecord, Order, Terms } from '../domain/order.ts'
import type { DeploymentContext, DeploymentStep } from './deploy/step.ts'
import type { Deployment } from './deployment.ts'

/** What is signed and how it is named. It needs no chain, so it also serves rows whose chain has left the config. */
export type OrderFormat = {
  encodeTerms(terms: Terms): Hex
  /** Undefined for bytes that are not terms. */
  decodeTerms(encoded: Hex): Terms | undefined
  /** The EIP-712 message that lets `spender` take an order's inputs on one chain. */
  permit(order: Order, chainId: number, spender: Address): TypedDataDefinition
  /** The calldata by which the payer opens the escrow itself. */
  depositData(order: Order): Hex
  fillId(delivery: Delivery): Hex
  escrowId(record: EscrowRecord): Hex
  /** What the solver keeps of an Across order's input, even if the order is refunded. */
  acrossFeeIn(layerData: Hex): bigint
}

/** One version of Belay's contracts. They have the same addresses on every chain. */
export type Version = {
  orders: OrderFormat
  escrowAddresses(): Record<'escrow' | 'filler' | 'executor', Address>
  depositAddress(treasury: Address, account: Pick<DepositAccount, 'salt' | 'target'>): Address
  /** Of the paymaster's log that gas was paid for in a token. */
  gasChargedTopic: Hex
  /** What `belay deploy` does for it, once the earlier versions are there. */
  steps(context: DeploymentContext): DeploymentStep[]
  on(chain: Chain): Deployment
}
