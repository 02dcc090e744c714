import type { Address, Hex, RpcStateOverride } from 'viem'

export type TopUp = { below: bigint; amount: bigint }
export type PermitTerms = { value: bigint; deadline: bigint }

export type TokenGasRequest = { token: Address; maxAmount?: bigint } & (
  | { when: 'after'; approval?: TopUp }
  | { when: 'before'; autoPermit?: TopUp & { durationSeconds?: bigint }; permit?: PermitTerms }
)

export type PaymasterRequest = { policyIds: string[]; onlyEstimation: boolean; erc20?: TokenGasRequest }

/** A session with its owner's signature, or one that the chain knows already by its id's first four bytes or its entity id. */
export type SessionRef = { sessionId: Hex; signature: Hex } | { entityId: Hex; isGlobal: boolean }

export const gasFields = [
  'callGasLimit',
  'verificationGasLimit',
  'paymasterVerificationGasLimit',
  'paymasterPostOpGasLimit',
  'preVerificationGas',
  'maxFeePerGas',
  'maxPriorityFeePerGas',
] as const
export type GasField = (typeof gasFields)[number]
export type GasOverrides = Partial<Record<GasField, bigint | { multiplier: number }>>

/** How an app wants its calls to be run. */
export type Capabilities = {
  paymaster?: PaymasterRequest
  permitSignature?: Hex
  session?: SessionRef
  /** The delegate that the app asks for. Zero removes the delegation. */
  delegation?: Address
  gasOverrides?: GasOverrides
  nonceKey?: bigint
  dataSuffix?: Hex
  stateOverride?: RpcStateOverride
}
