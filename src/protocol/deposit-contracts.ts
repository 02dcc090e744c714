import type { Address, Hex, LocalAccount } from 'viem'
import type { ChainConfig } from '../config/chain.ts'
import type { EventLog } from '../domain/action.ts'
import type { DepositAccount } from '../domain/deposit.ts'
import type { Gas } from '../domain/gas-schedule.ts'
import type { Call, Order, TokenAmount } from '../domain/order.ts'

export type DepositAddresses = { swapper: Address; policy: Address; factory: Address; implementation: Address }

/** A plain transfer to a deployed account, of any version: its code looks for calldata before it stops. */
export const nativeDepositGas = 21_015

export type Refund = TokenAmount & { depositId: bigint; to: Address }

/** On whose word an account refunds, besides the treasury's. With none it pays only its recipient. */
export type RefundApproval =
  { by: 'recipient'; signature: Hex } | { by: 'refund-key'; key: LocalAccount; deadline: bigint }

/** A depositor's permit that names the account as its spender. */
export type AccountPermit = TokenAmount & {
  kind: 'erc2612' | 'permit2'
  owner: Address
  nonce: bigint
  deadline: bigint
}

/** A swap of what a bridge delivered. `path` is in Uniswap's encoding. */
export type PostBridgeSwap = {
  router: Address
  path: Hex
  amountIn: bigint
  minAmountOut: bigint
  recipient: Address
  unwrap: boolean
  gasLimit: bigint
}

/** `amountOut` is undefined if the swap failed, and the recipient got the bridged token. */
export type SwapResult = { tokenIn: Address; tokenOut: Address; amountIn: bigint; amountOut: bigint | undefined }

/** When an account lets the solver take its fee for a bridge's order, if it takes such an order at all. */
export type FeeTiming = 'on-entry' | 'on-delivery' | 'refused'

/** A deployment's deposit accounts. */
export type DepositContracts = {
  addresses: DepositAddresses
  /** What the steps take, and the caps of the two actions that are no intents. */
  gas: Record<'deploy' | 'prepare' | 'pull' | 'besideSwap' | 'pullCap' | 'refundCap', Gas>
  /** Does nothing where the account is deployed. */
  deploy(account: DepositAccount): Call
  /** Deploys, wraps and approves, as far as is needed for Permit2 to pull `token`. */
  prepare(account: DepositAccount, token: Address): Call
  /** The `layerData` that an account demands of an escrow on this chain. */
  escrowLayerData: Hex
  acrossFee(token: Address, targetChainId: number): Promise<FeeTiming>
  /** The chains toward which an operator key could take a deposit despite its floor. */
  openFloors(targets: readonly ChainConfig[]): Promise<number[]>
  /** The account's signature for Permit2. */
  signOrder(operator: LocalAccount, order: Order, spender: Address): Promise<Hex>
  pull(account: Address, permit: AccountPermit, signature: Hex): Call
  refund(account: Address, refund: Refund, approval?: RefundApproval): Promise<Call>
  isRefunded(account: Address, depositId: bigint): Promise<boolean>
  refundsIn(logs: readonly EventLog[], account: Address): Refund[]
  /** Destination calls that an account accepts. */
  swapCalls(swap: PostBridgeSwap): Call[]
  /** Undefined if the calls hold no swap. Otherwise it reads the swap's result from the logs of its fill. */
  swapIn(calls: readonly Call[]): ((logs: readonly EventLog[]) => SwapResult) | undefined
}
