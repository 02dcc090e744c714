import type { Address, Hex, TypedDataDefinition } from 'viem'
import type { Chain } from '../chain/evm/chain.ts'
import type { LogFilter } from '../chain/evm/logs.ts'
import type { EventLog } from '../domain/action.ts'
import type { ContractVersion } from '../domain/contract-version.ts'
import type { Gas } from '../domain/gas-schedule.ts'
import type { Call, Delivery, EscrowRecord, EscrowStatus, Order } from '../domain/order.ts'
import type { BridgeContracts } from './bridge-contracts.ts'
import type { DepositContracts } from './deposit-contracts.ts'
import type { WalletContracts } from './wallet-contracts.ts'

export type CoreAddresses = { escrow: Address; filler: Address; executor: Address; treasury: Address }

export type Step =
  | 'open'
  | 'release'
  | 'settle'
  | 'inputPulled'
  | 'inputReleased'
  | 'attestation'
  | 'fill'
  | 'tokenOutput'
  | 'coinOutput'
  | 'callRunner'
  | 'executor'
  | 'sweep'

/** Each is logged under an id: the first three under the escrow's, and the others under the fill's. */
export type SettlementEvent = 'opened' | 'released' | 'refunded' | 'settled' | 'filled'

/** The signed order that lets destination calls run as the payer's account. */
export type AccountConsent = { order: Order; originChainId: number; signature: Hex }

/** What the treasury does around a same-chain order. */
export type SolverPlan = {
  /** Sells inputs that it does not stock. */
  afterPayment: Call[]
  /** Sets the recipient up, and buys outputs that it does not stock. */
  beforeFill: Call[]
  consent?: AccountConsent
}

/** Escrows and fills. The calls that it builds are the treasury's, unless they say otherwise. */
export type Settlement = {
  addresses: CoreAddresses
  /** What each step takes, with its bytes after compression. Tests hold the sums against real receipts. */
  work: Record<Step, Gas & { bytes: number }>
  /** The cap of a release or a refund. */
  closeCap(inputs: number, attesters: number): Gas

  open(order: Order, signature: Hex): Call
  /** The payer's own call, after it has approved the escrow. */
  openAsPayer(order: Order): Call
  fill(delivery: Delivery, consent?: AccountConsent): Call
  /** Takes the inputs and delivers the outputs on one chain. The calls must run as one action. */
  settle(order: Order, signature: Hex, plan: SolverPlan): Call[]
  /** Releases the escrow if there are attestations, and otherwise returns it to the payer. */
  close(record: EscrowRecord, attestations?: Hex[]): Call
  /** An attester's word to this escrow that a fill happened, and the hash of that. */
  attestation(fillId: Hex): TypedDataDefinition
  attestationDigest(fillId: Hex): Hex

  /** At a block, a node that lags fails instead of answering from the past. */
  escrowStatus(escrowId: Hex, atBlock?: bigint): Promise<EscrowStatus>
  isFilled(fillId: Hex, atBlock?: bigint): Promise<boolean>
  filterFor(event: SettlementEvent, id?: Hex): LogFilter
  /** Matches every fill that the treasury paid. */
  ownFills: LogFilter
  isEvent(log: EventLog, event: SettlementEvent, id?: Hex): boolean
  /** Of an `opened` log. */
  recordIn(log: EventLog): EscrowRecord
  /** The order behind an escrow. It lies somewhere in the opening's calldata, maybe inside a user operation. */
  findOrder(calldata: Hex, fillId: Hex): Order | undefined
  /** The signed order that a call of the treasury's opens or settles. */
  orderIn(call: Call): Order | undefined
  /** The calls that the treasury makes inside one of its own. */
  callsInside(call: Call): readonly Call[]
}

/** One version of Belay's contracts on one chain. */
export type Deployment = Settlement & {
  version: ContractVersion
  chain: Chain
  bridges: BridgeContracts
  deposits: DepositContracts
  wallet: WalletContracts
}
