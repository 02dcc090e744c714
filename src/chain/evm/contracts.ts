import type { Address, Hex } from 'viem'
import type { EventLog } from '../../domain/action.ts'
import type { ContractVersion } from '../../domain/contract-version.ts'
import type { Call } from '../../domain/order.ts'

export type TreasuryAction = { id: Hex; gas: bigint; once: boolean; calls: readonly Call[] }
export type Simulation = { ok: boolean; gasUsed: bigint; reason: Hex }

/** The treasury's calldata and logs. Each question is answered with one word. */
export type TreasuryCodec = {
  run(actions: readonly TreasuryAction[]): Hex
  runResults(data: Hex): readonly Simulation[]
  /** Of the log that ends each action. The action's id is the next topic. */
  runTopic: Hex
  runLog(log: EventLog): { id: Hex; ok: boolean; reason: Hex }
  /** The reason given for an action that may succeed only once, and has. */
  alreadyDone(id: Hex): Hex
  owner: Hex
  isOperator(key: Address): Hex
  isDone(id: Hex): Hex
}

/** What a chain is told of Belay's contracts. */
export type Contracts = {
  treasury: Address
  codec: TreasuryCodec
  /** For new routes and accounts. */
  defaultVersion: ContractVersion
  /** The versions that are deployed and served, oldest first, with the addresses that tokens pass through. */
  served: readonly { version: ContractVersion; escrow: Address; filler: Address }[]
}

export function isActionRun({ address, topics }: EventLog, { treasury, codec }: Contracts): boolean {
  return address === treasury && topics[0] === codec.runTopic
}
