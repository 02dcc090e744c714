import type { Address, Hex } from 'viem'
import type { AccountId } from './address.ts'
import type { ChainId } from './chain-id.ts'
import type { ContractVersion } from './contract-version.ts'
import type { Gas } from './gas-schedule.ts'
import type { Call, SettlementLayer } from './order.ts'

/** A `TokenId` (the zero address for an EVM chain's coin), or a symbol in any case. */
export type TokenRef = string

export type AccountSpec = {
  address: AccountId
  /** `contract` is any ERC-1271 account. `modular` is one that can also run calls through the executor module. */
  type: 'eoa' | 'contract' | 'modular'
  /** Calls that deploy or initialise the account. */
  setupOps: Call[]
  /** EIP-7702 delegates that the account should have. Chain 0 stands for every chain. */
  delegations: { chainId: number; contract: Address }[]
}

/** Matches a balance when every field that it has matches. `cap` limits what is spent of it. */
export type SourceRule = { chainId?: ChainId; token?: TokenRef; cap?: bigint }

/** A balance may be spent if an `allow` rule matches it (or `allow` is absent) and no `deny` rule does. */
export type SourceFilter = { allow?: SourceRule[]; deny: SourceRule[] }

export type SelectionStrategy = 'cheapest' | 'fastest' | 'best'
export type Sponsorship = { gas: boolean; bridge: boolean; swap: boolean; protocol: boolean }
/** Names are as clients send them, and may be layers that Belay does not have. */
export type LayerFilter = { include: string[] } | { exclude: string[] }

export type PricingOptions = {
  /** The version of the contracts to use. The config names the default. */
  contractVersion?: ContractVersion
  layers?: LayerFilter
  strategy?: SelectionStrategy
  sponsorship?: Sponsorship
  appFeeBps?: number
  protocolFeeBps?: number
}

/** When a plain key approves Permit2 by a token's permit. `auto` is where it lacks the gas to send an approval. */
export const tokenPermitModes = ['auto', 'always', 'never'] as const
export type TokenPermitMode = (typeof tokenPermitModes)[number]

/** What every surface turns its input into. */
export type IntentRequest = PricingOptions & {
  projectId: string
  account: AccountSpec
  /** Placeholders by which to measure the account's signature check. Chain 0 stands for every chain. */
  mockSignatures?: { chainId: number; signature: Hex }[]
  recipient?: AccountSpec
  destinationChainId: ChainId
  /** An output without an amount takes all that the sources yield. */
  outputs: { token: TokenRef; amount?: bigint }[]
  calls: Call[]
  callGasLimit?: bigint
  /** Tokens that the calls produce, to be swept to the recipient. */
  sweepTokens: Address[]
  preClaimCalls: { chainId: number; calls: Call[] }[]
  sources: SourceFilter
  /** The only input, to be spent in full. One output has no amount, and gets what it yields. */
  exactInput?: { chainId: ChainId; token: TokenRef; amount: bigint }
  /** Balances to assume on top of what the chain shows. */
  auxiliaryFunds: { chainId: ChainId; token: TokenRef; amount: bigint }[]
  /** The symbol or address of a token that the payer must spend, as fees are part of the input. */
  feeToken?: TokenRef
  /** Unix seconds. Only for intents without outputs. */
  customDeadline?: number
  /** The payer sends a transaction in place of signing messages. */
  paysByTransaction?: boolean
  /** The default is `never`, as not every surface can show a permit. */
  tokenPermits?: TokenPermitMode
  /** The kind of message in which the client can sign an install of our executor. Left out, it is asked for none. */
  installMessages?: 'single-chain-ops' | 'permit2'
  /**
   * For callers inside the server whose `setupOps` or user operation wrap and approve by themselves: native coin counts
   * as its wrapped token, the setup calls run on every origin, and the route has no requirements.
   */
  selfPreparing?: Gas & {
    /** The account's own, which no config overrides. */
    contractVersion?: ContractVersion
    /** Its own operation opens the escrow and pays for that, so the route does not charge for it again. */
    opensEscrow?: boolean
    escrowLayerData?: Hex
    /** The layers on which the account lets the solver take its fee only out of what is delivered. */
    feeOnDelivery?: SettlementLayer[]
  }
}

/** A request for no tokens and no calls asks only for its account to be set up on the destination. */
export function onlyDeploys({ account, outputs, calls, preClaimCalls }: IntentRequest): boolean {
  const asksMore = outputs.length + calls.length > 0 || preClaimCalls.some((entry) => entry.calls.length > 0)
  return !asksMore && account.type !== 'eoa' && account.setupOps.length + account.delegations.length > 0
}

export type Authorization = { chainId: number; address: Address; nonce: number; yParity: number; r: Hex; s: Hex }

export type Signatures = {
  /** One for each origin, in the route's order. In a submission, those of the setup messages come before them. */
  origins: Hex[]
  /** Read only where destination calls run as the account. The default is the last origin's signature. */
  destination?: Hex
  authorizations: Authorization[]
}

/** Checked before any I/O. */
export const limits = {
  bodyBytes: 256 * 1024,
  outputs: 10,
  preClaimCallsPerChain: 10,
  preClaimChains: 5,
  destinationCalls: 32,
  setupOps: 5,
  sweepTokens: 10,
  sourceRules: 200,
  authorizations: 20,
  /** For all the calls of a request together, so that each leg fits in one transaction. */
  calldataBytes: 32 * 1024,
  signatureBytes: 16 * 1024,
  callGas: 5_000_000n,
  /** For one ERC-1271 check. A passkey takes up to half of it on a chain without the P-256 precompile. */
  signerGas: 1_000_000n,
  /** Far above any real supply, and low enough that no product of amounts and prices overflows on chain. */
  amount: 2n ** 128n - 1n,
} as const
