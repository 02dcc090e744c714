import type { Address, Hex } from 'viem'
import { type AccountId, evmAddress, type TokenId } from './address.ts'
import type { ChainId } from './chain-id.ts'
import type { ContractVersion } from './contract-version.ts'
import type { Gas, NewState } from './gas-schedule.ts'
import type { Usd } from './money.ts'
import type { Call, Delivery, Op, Order, SettlementLayer, Target, Terms, TokenAmount } from './order.ts'
import type { AccountSpec } from './request.ts'
import type { SignerCost } from './signer.ts'
import type { TokenPermit } from './token-permit.ts'

/** An amount of a token of any chain. An order holds `TokenAmount`s, which are EVM's. */
export type Amount = { token: TokenId; amount: bigint }
export type PricedAmount = Amount & { chainId: ChainId; symbol: string; decimals: number; priceUsd: Usd }

export const feeKinds = ['gas', 'bridge', 'swap', 'app', 'protocol'] as const
export type FeeKind = (typeof feeKinds)[number]
export type Fees = Record<FeeKind, { usd: Usd; sponsored: boolean }>
export type Cost = {
  inputs: PricedAmount[]
  outputs: PricedAmount[]
  fees: Fees
  /** The part of the fees that the operator expects to keep: its spread and the protocol fee. */
  marginUsd: Usd
}

/** What the payer must do on chain before submitting. A wrap is listed under the native coin. */
export type Requirement = TokenAmount & { chainId: number } & (
    | { type: 'approval'; spender: Address }
    | { type: 'wrap' }
  )

/** Has the account make `call`, which installs our executor. With a `spender` it is signed as a Permit2 message. */
export type ExecutorInstall = { kind: 'install'; chainId: number; call: Call; spender?: Address }

export type PermitMessage = { kind: 'permit'; chainId: number; typedData: TokenPermit; approval: Requirement }

/** A message that the payer signs ahead of the orders. At submit it becomes a setup call on its chain. */
export type SetupMessage = PermitMessage | ExecutorInstall

/** Calls that the treasury makes for its own account, such as a swap, and the gas that they may use. */
export type SolverCalls = Gas & { calls: Call[] }

export type OriginPlan = {
  chainId: ChainId
  /** The contract that takes the inputs. On an EVM chain it is Permit2's spender. */
  arbiter: AccountId
  inputs: Amount[]
  /** The part of one input that is still native coin at submit, because the payer's own calls wrap it. */
  wrappedOnOpen?: TokenAmount
  /** The part of the inputs that the payer's pre-claim calls are to produce, and that cannot be reserved. */
  producedOnOpen?: TokenAmount[]
  valueUsd: Usd
  originOps: Op
  /** The payer's own calls, run before the inputs are pulled. */
  setupOps: Call[]
  /** An install of the executor that only the treasury may send. It follows the setup calls. */
  installCall?: Call
  /** The gas limit for the setup calls, `originOps` and the pull together. */
  gas: bigint
  newState?: NewState
  /** Sells inputs that the solver does not stock, once they are the solver's. */
  afterPayment?: SolverCalls
}

export type DestinationPlan = {
  chainId: ChainId
  /** Outside EVM, where the order's `target` and `terms` cannot name them: who is paid, and whose inventory pays. */
  recipient?: AccountId
  solver?: AccountId
  setupOps: Call[]
  /** Buys outputs that the solver does not stock. */
  beforeFill?: SolverCalls
  /** The gas limit for the setup calls, the delivery and its calls together. */
  gas: bigint
  newState?: NewState
}

/** One way to serve a request: all that is signed, shown and later executed. */
export type Route = {
  /** The Permit2 nonce in decimal, which is also the intent's id. */
  id: string
  projectId: string
  contractVersion: ContractVersion
  layer: SettlementLayer
  account: AccountSpec
  /** Unix milliseconds after which the quote cannot be submitted. */
  expiresAt: number
  estimatedFillSeconds: number
  /** Permit2's deadline, in Unix seconds. */
  deadline: bigint
  target: Target
  minGas: bigint
  destOps: Op
  terms: Terms
  encodedTerms: Hex
  origins: OriginPlan[]
  destination: DestinationPlan
  /** The most that serving the route takes out of the treasury. */
  inventory: (Amount & { chainId: ChainId })[]
  cost: Cost
  /** The value that the treasury trades between assets, which the hourly caps count. */
  tradeUsd?: Usd
  /** At the quote, the payer had too little coin to meet the requirements. */
  lacksGas?: boolean
  requirements: Requirement[]
  /** The payer opens the escrow by a transaction of its own, and signs no message. */
  paidByTransaction?: true
  /** An intent keeps those that were signed. Their gas is part of the limits of the claims and the fill. */
  setupMessages?: SetupMessage[]
  /** EIP-7702 delegations that are missing, for which submit needs signed authorizations. */
  requiredDelegations: { chainId: number; account: Address; contract: Address }[]
  /** Setting the account up is what was asked for, so there is work to do even with no outputs and no calls. */
  deploysAccount?: true
  /** What the account's signature check takes: in a quote as it was priced, and in an intent as submit measured it. */
  signerCosts?: SignerCost[]
  /** Whether the account had code, on each chain that the route touches. */
  deployedOn: { chainId: number; deployed: boolean }[]
}

export function recipientOf({ destination, target }: Route): AccountId {
  return destination.recipient ?? target.recipient
}

/** For code that serves EVM chains only. */
export function evmAmount({ token, amount }: Amount): TokenAmount {
  return { token: evmAddress(token), amount }
}

export function deliveryOf(route: Route): Delivery {
  const { target, minGas, destOps } = route
  return {
    payer: evmAddress(route.account.address),
    nonce: BigInt(route.id),
    target,
    minGas,
    destOps,
    terms: route.encodedTerms,
  }
}

export function orderOf(route: Route, origin: OriginPlan): Order {
  const { payer, nonce, ...mandate } = deliveryOf(route)
  return {
    payer,
    nonce,
    deadline: route.deadline,
    inputs: origin.inputs.map(evmAmount),
    mandate: { ...mandate, originOps: origin.originOps },
  }
}

/** The destination balance already met the request. Such an intent is free, and completes without a transaction. */
export function hasNothingToDo({ target, destOps, origins, deploysAccount }: Route): boolean {
  return (
    !deploysAccount &&
    target.tokenOut.length + destOps.ops.length === 0 &&
    origins.every(({ originOps }) => originOps.ops.length === 0)
  )
}

function feeTotal(fees: Fees, counts: (sponsored: boolean) => boolean): Usd {
  return feeKinds.reduce((total, kind) => (counts(fees[kind].sponsored) ? total + fees[kind].usd : total), 0n)
}

/** Every line of the breakdown, whoever pays it. */
export function totalFees(fees: Fees): Usd {
  return feeTotal(fees, () => true)
}

/** What the project pays in the payer's place. */
export function sponsoredFees(fees: Fees): Usd {
  return feeTotal(fees, (sponsored) => sponsored)
}
