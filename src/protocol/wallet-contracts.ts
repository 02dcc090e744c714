import type { Address, Hex, LocalAccount, TypedDataDefinition } from 'viem'
import type { Gas } from '../domain/gas-schedule.ts'
import type { Call } from '../domain/order.ts'
import type { KeyUse, Operation, Session } from '../domain/wallet.ts'

export type WalletAddresses = Record<'paymaster' | 'sessionValidator' | 'account' | 'accountFactory' | 'lens', Address>

/** What makes the EntryPoint deploy a clone. */
export type Creation = { factory: Address; factoryData: Hex }

/** An EIP-2612 permit for the paymaster. */
export type GasPermit = { value: bigint; deadline: bigint; signature: Hex }

/** `rate` is the token's base units for 10^18 wei. */
export type TokenCharge = {
  when: 'before' | 'after'
  token: Address
  rate: bigint
  maxAmount: bigint
  permit?: GasPermit
}

type Budget = { granted: boolean; limit: bigint; used: bigint }

/** What the chain knows of a session. Its key is zero until it is first used. */
export type Usage = {
  status: Pick<Session, 'key' | 'validAfter' | 'validUntil' | 'maxUses'> & { uses: number; revoked: boolean }
  gas: Budget
  native: Budget
  tokens: readonly Address[]
  tokenBudgets: readonly Budget[]
}

export type Measures = Required<
  Pick<Operation, 'callGasLimit' | 'verificationGasLimit' | 'paymasterVerificationGasLimit' | 'paymasterPostOpGasLimit'>
> & { validAfter: number; validUntil: number }

export type SimulationStage = 'deployment' | 'account' | 'prefund' | 'paymaster' | 'execution' | 'postOp'
export type OperationResult = { failedAt: SimulationStage; reason: Hex } | (Measures & { failedAt?: undefined })

export type Paymaster = {
  /** Its data without the signature. Without a charge the gas is free. */
  terms(validUntil: number, charge: TokenCharge | undefined): Hex
  /** The terms with their signature. */
  sign(signer: LocalAccount, operation: Operation, terms: Hex): Promise<Hex>
  /** Adds to its EntryPoint deposit. */
  refill(value: bigint): Gas & { calls: Call[] }
  /** Of its logs for gas that was paid in a token, and for gas that should have been. The operation's hash is next. */
  topics: { charged: Hex; unpaid: Hex }
}

export type Sessions = {
  /** For the owner to sign. */
  grant(session: Session): TypedDataDefinition
  /** The account's own call. */
  revoke(sessionId: Hex): Call
  idsOf(account: Address): Promise<Hex[]>
  usagesOf(account: Address, sessionIds: readonly Hex[]): Promise<Usage[]>
  /** Session keys have the `count` nonce keys from `first` on. */
  nonceKeys: { first: bigint; count: bigint }
  wrapSignature(keyUse: KeyUse | undefined, signature: Hex): Hex
}

/** A deployment's smart accounts: clones, and keys that delegate to `addresses.account`. */
export type WalletContracts = {
  addresses: WalletAddresses
  cloneAddress(owner: Address, salt: Hex): Address
  creationOf(owner: Address, salt: Hex): Creation
  isClone(code: Hex): boolean
  /** An operation's calldata. The account ignores whatever follows it. */
  execute(calls: readonly Call[], sessionId?: Hex): Hex
  /** What a clone's owner signs in place of `hash`. */
  message(clone: Address, hash: Hex): TypedDataDefinition
  /** A dry run of an operation with placeholder signatures, as a read and the meaning of its answer. */
  simulation(operation: Operation): { to: Address; data: Hex; resultOf(answer: Hex): OperationResult }
  sessions: Sessions
  paymaster: Paymaster
}
