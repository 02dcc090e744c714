import type { Address, Hex } from 'viem'
import type { ContractVersion } from '../domain/contract-version.ts'
import type { IntentStatus } from '../domain/intent.ts'
import type { SelectionStrategy, TokenPermitMode } from '../domain/request.ts'

export type Call = { to: Address; value?: bigint; data?: Hex }

/** An exact amount, or all that `maxSpend` yields provided that it is at least `minAmount`. */
export type Output = { token: Address } & ({ amount: bigint } | { minAmount: bigint })

export type Spend = {
  chainId: number
  /** An ERC-20. To pay in the native coin, name its wrapped token and set `wrap`. */
  token: Address
  amount: bigint
  wrap?: boolean
  /** Spend all of `amount` and nothing else, or fail. One output must have a `minAmount`. */
  exact?: boolean
}

/** What the caller wants. Nothing is signed that says otherwise. */
export type IntentParameters = {
  destinationChainId: number
  outputs: Output[]
  /** The only tokens that may pay, each with the most that may be taken, fees included. */
  maxSpend: Spend[]
  /** The default is the payer. */
  recipient?: Address
  /** Run on the destination after delivery. */
  calls?: Call[]
  callGasLimit?: bigint
  /** Tokens that the calls produce, to be swept to the recipient. */
  sweepTokens?: Address[]
  /** `ERC7579` for an account that has Belay's executor module, `GENERIC` for any other contract. */
  accountType?: 'EOA' | 'ERC7579' | 'GENERIC'
  setupOps?: { to: Address; data: Hex }[]
  options?: {
    selectionStrategy?: SelectionStrategy
    settlementLayers?: { include: string[] } | { exclude: string[] }
    sponsorSettings?: { gas?: boolean; bridgeFees?: boolean; swapFees?: boolean; protocolFees?: boolean }
    /** The version of Belay's contracts. The default is the server's. */
    contractVersion?: ContractVersion
    /** When a plain key approves by signing a permit. `send` defaults to `auto`, which is where the payer lacks gas. */
    tokenPermits?: TokenPermitMode
    appFees?: { feeBps: number }
  }
}

export type QuotedAmount = { chainId: string; tokenAddress: Address; symbol: string; decimals: number; amount: string }

export type QuotedRoute = {
  intentId: string
  /** Unix seconds. */
  expiresAt: number
  settlementLayer: string
  estimatedFillTime: { seconds: number }
  signData: { origin: unknown[] }
  qualifier: { encodedVal: Hex }
  cost: { input: QuotedAmount[]; output: QuotedAmount[]; fees: { total: { usd: number } } }
  tokenRequirements?: Record<string, Record<string, { type: 'approval' | 'wrap'; amount: string }>>
}

export type StatusReport = {
  status: IntentStatus
  failureReason?: string
  operations: { chain: number; items: { type: string; status: string; txHash?: Hex; timestamp?: number }[] }[]
}
