import type { Address, Hex, PublicClient } from 'viem'
import type { ChainConfig } from '../../config/chain.ts'
import type { Config } from '../../config/schema.ts'
import type { GasSchedule } from '../../domain/gas-schedule.ts'

export type DeploymentClient = Pick<PublicClient, 'getCode' | 'readContract' | 'getBalance'>

export type DeploymentContext = {
  config: Config
  /** The chain being deployed to. */
  chain: ChainConfig
  /** The addresses of the server's sender keys. */
  senders: readonly Address[]
  /** Prices the caps of the treasury's actions. The default is Prague's. */
  schedule?: GasSchedule
}

/** One transaction from the treasury's owner, and how to tell that it is not needed. */
export type DeploymentStep = {
  description: string
  /** What `belay doctor` reports a missing step under. The default is `deployment`. */
  check?: 'operators' | 'approvals' | 'floors'
  /** Must answer false, not throw, while the contracts of earlier steps do not exist. */
  isDone(client: DeploymentClient): Promise<boolean>
  transaction: { to: Address; data: Hex; value?: bigint }
  /** The contracts that the step creates, by the names that `belay dev` lists them under. */
  creates?: Record<string, Address>
}

export async function hasCode(client: DeploymentClient, address: Address): Promise<boolean> {
  return (await client.getCode({ address })) !== undefined
}
