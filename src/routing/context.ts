import type { Address } from 'viem'
import type { TokenConfig } from '../config/chain.ts'
import type { Config } from '../config/schema.ts'
import type { BelayError } from '../domain/errors.ts'
import type { Call } from '../domain/order.ts'
import type { IntentRequest } from '../domain/request.ts'
import type { SignerCost } from '../domain/signer.ts'
import type { TokenDomain } from '../domain/token-permit.ts'
import type { Deployment } from '../protocol/deployment.ts'
import type { AccountState } from './account-state.ts'
import type { Exchange } from './exchange.ts'
import type { Holdings, Market, Work } from './market.ts'

/** What the payer's next EIP-2612 permit for a token must name. */
export type PermitState = { domain: TokenDomain; nonce: bigint }

/** An ERC-20 that the payer can spend. Native coin counts under its wrapped token, since Permit2 moves only those. */
export type Source = {
  origin: Origin
  token: TokenConfig
  /** The most that can be spent. */
  available: bigint
  /** How much of that needs no wrapping. */
  held: bigint
  /** How much of `held` the request only assumes. */
  assumed: bigint
  allowance: bigint
  /** Present if a permit is to make up for an allowance that falls short. */
  permit?: PermitState
}

export type Origin = {
  market: Market
  deployment: Deployment
  account: AccountState
  /** Whether the account has this deployment's executor module, or can install it in the claim. */
  runsCalls: boolean
  preClaimCalls: Call[]
  /** What a claim here takes beyond the layer's own work: setup, a contract's signature, the payer's calls. */
  accountWork: Work
  /** What it takes to run any calls as the account in a claim here. */
  executorWork: Work
  /** A plain key's native coin, which pays for its own transactions. */
  coin: bigint
  sources: Source[]
}

export type Output = {
  token: TokenConfig
  /** What is left to deliver once the destination balance is counted. Undefined takes all that the sources yield. */
  amount: bigint | undefined
}

export type Destination = {
  market: Market
  deployment: Deployment
  inventory: Holdings
  recipient: Address
  /** The payer's account, if the calls run as that account and not in the call runner. */
  runAs: AccountState | undefined
  /** What it takes to run any calls as that account: its setup, its signature and the executor. */
  executorWork: Work
  /** A recipient other than the payer that asked to be set up. */
  recipientAccount: AccountState
}

/** A checked request with all that was read for it. Layers plan from it. */
export type QuoteContext = {
  request: IntentRequest
  config: Config
  nowMs: number
  outputs: Output[]
  /** The value of the fixed outputs as requested, which fees are charged on. */
  requestedUsd: bigint
  /** Its prices are those of every market in the context. */
  exchange: Exchange
  destination: Destination
  origins: Origin[]
  signerCosts: SignerCost[]
  /** The request is only to set its account up, and that is still to be done. */
  deploysAccount: boolean
  /** Why a chain or a token is missing from `origins`. It explains a shortfall better than a low balance does. */
  obstacles: BelayError[]
  /** An estimate assumes the payer's funds, and prices a route even beyond the inventory. */
  isEstimate: boolean
}

export function withSources(origin: Origin, sources: readonly Source[]): Origin {
  const copy: Origin = { ...origin }
  copy.sources = sources.map((source) => ({ ...source, origin: copy }))
  return copy
}
