import type { Address, Hex } from 'viem'
import type { Chain, Chains } from '../../chain/evm/chain.ts'
import type { ChainLog, LogFilter } from '../../chain/evm/logs.ts'
import type { Config } from '../../config/schema.ts'
import type { BridgeLayer, Call } from '../../domain/order.ts'
import type { Route } from '../../domain/route.ts'
import type { DepositContracts, FeeTiming } from '../../protocol/deposit-contracts.ts'
import type { Database } from '../../store/database.ts'
import type { Layer } from '../layer.ts'
import type { Bridge, Tracker } from './bridge.ts'
import { overdueAlerts } from './overdue.ts'
import { bridgePlanner } from './planner.ts'
import { bridgeSettler, type Sending } from './settler.ts'

/** How the books and rebalancing know a transfer of the treasury's own funds when the database has no row for it. */
type TreasuryTransfers = {
  /** The contracts that the treasury approves and calls. */
  contractsOn(chain: Chain): Address[]
  selector: Hex
  recipientOf(call: Call): Address
  /** Payers' funds enter a bridge from an arbiter or in their own name, so these match only the treasury's logs. */
  topicsOn(chain: Chain): LogFilter['topics']
  destinationOf(log: ChainLog, chains: Chains): Chain | undefined
}

/** A layer whose delivery is a bridge's, with what deposits and the treasury ask of it. */
export type LayerOverBridge = Layer & {
  name: BridgeLayer
  /** Undefined if the config leaves it off. */
  configured(config: Config): Bridge | undefined
  /** Without `deps`, it looks for no refunds. */
  tracker(deps?: { config: Config; db: Database }): Tracker
  sending(config: Config): Sending
  treasuryTransfers: TreasuryTransfers
  /** Set if a transfer can expire: who then pays the funds back, and how much of the input does not return. */
  refunds?: { senderOn(chain: Chain): Address | undefined; keptBack(route: Route): bigint }
  /** When a deposit account lets the solver take its fee. Without an answer, it is on entry. */
  depositFee?(
    config: Config,
    contracts: DepositContracts,
    token: Address,
    targetChainId: number,
  ): Promise<FeeTiming> | undefined
  /** The contract that passes on to the treasury the fees that are taken on delivery. */
  feeSenderOn?(chain: Chain): Address | undefined
  /** Set if its fee comes from a service and not from a contract: whose service. */
  pricedBy?: string
  /** The treasury pays a messaging fee to its arbiter, in the native coin. */
  hasNativeFee?: true
  /** A deposit's webhooks report each stage of the transfer. */
  reportsStages?: true
}

/** Gives a bridge the planner and the settler that all of them share. */
export function layerOverBridge(parts: Omit<LayerOverBridge, 'create'>): LayerOverBridge {
  return {
    ...parts,
    create(deps) {
      const { config, chains, log } = deps
      const bridge = parts.configured(config)
      const warnIfOverdue = overdueAlerts(log, config.bridges.overdueSeconds)
      const settler = bridgeSettler({ chains, tracker: parts.tracker(deps), warnIfOverdue, ...parts.sending(config) })
      return { planner: bridge && bridgePlanner(deps, bridge), settlers: { [parts.name]: settler } }
    },
  }
}
