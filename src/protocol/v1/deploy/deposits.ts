import { type Address, getCreateAddress } from 'viem'
import type { ChainConfig } from '../../../config/chain.ts'
import { lower, permit2Address } from '../../../domain/address.ts'
import { create2Address, create2Step } from '../../deploy/create2.ts'
import type { DeploymentClient, DeploymentContext, DeploymentStep } from '../../deploy/step.ts'
import type { DepositAddresses } from '../../deposit-contracts.ts'
import { bridgeAddresses } from './bridges.ts'
import { coreAddresses } from './core.ts'
import { entry, holdsFloor, listingStep, type Settings, settingSteps } from './deposit-settings.ts'

function policyArguments(): Address[] {
  const { acrossArbiter, oftArbiter } = bridgeAddresses()
  const escrow = create2Address('Escrow', [permit2Address])
  return [permit2Address, escrow, acrossArbiter, oftArbiter, create2Address('PostBridgeSwapper', [])]
}

export function depositAddressesFor(policy: Address): DepositAddresses {
  const factory = create2Address('DepositFactory', [policy])
  const implementation = lower(getCreateAddress({ from: factory, nonce: 1n }))
  return { swapper: create2Address('PostBridgeSwapper', []), policy, factory, implementation }
}

/** The same on every chain, for every operator. */
export function depositAddresses(): DepositAddresses {
  return depositAddressesFor(create2Address('DepositPolicy', policyArguments()))
}

/**
 * This policy does not bound Across's `solverFee`, so an operator key could take a deposit whatever its floor. Across is
 * therefore not listed toward a chain that has a floor, and is unlisted where it was.
 */
function acrossSteps({ config, chain }: DeploymentContext, settings: Settings, target: ChainConfig): DeploymentStep[] {
  const entries = entry('spokePool', target.id, chain.bridges.across?.spokePool)
  if (entries.length === 0 || target.id === chain.id) return []
  const isNamed = config.deposits.floors.some(
    (floor) => floor.chainId === chain.id && floor.targetChainId === target.id,
  )
  // A floor that the owner set by hand, or that has left the config, stands all the same.
  const hasFloor = async (client: DeploymentClient): Promise<boolean> =>
    isNamed || holdsFloor(client, settings, chain, target)
  const listing = listingStep(settings, `Allow Across for deposits toward chain ${target.id}`, entries, true)
  const unlisting = listingStep(
    settings,
    `Take Across off the routes of deposits toward chain ${target.id}, which have floors`,
    entries,
    false,
  )
  const bar: DeploymentStep = {
    ...unlisting,
    check: 'floors',
    isDone: async (client) => !(await listing.isDone(client)) || !(await hasFloor(client)),
  }
  if (!target.bridges.across) return [bar]
  return [bar, { ...listing, isDone: async (client) => (await listing.isDone(client)) || hasFloor(client) }]
}

export function depositSteps(context: DeploymentContext): DeploymentStep[] {
  const settings = {
    policy: depositAddresses().policy,
    treasury: coreAddresses(context.config.treasuryOwner).treasury,
    accounts: 'deposits',
  }
  return [
    create2Step('PostBridgeSwapper', []),
    create2Step('DepositPolicy', policyArguments()),
    create2Step('DepositFactory', [settings.policy]),
    ...settingSteps(context, settings),
    ...context.config.chains.flatMap((target) => acrossSteps(context, settings, target)),
  ]
}
