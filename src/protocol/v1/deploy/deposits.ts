import { type Address, getCreateAddress } from 'viem'
import { lower, permit2Address } from '../../../domain/address.ts'
import { create2Address, create2Step } from '../../deploy/create2.ts'
import { type DeploymentContext, type DeploymentStep, hasCode } from '../../deploy/step.ts'
import type { DepositAddresses } from '../../deposit-contracts.ts'
import { bridgeAddresses } from './bridges.ts'
import { coreAddresses } from './core.ts'
import { type Entry, listingStep, settingSteps, spokePoolEntries } from './deposit-settings.ts'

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
function acrossEntries({ config, chain }: DeploymentContext): Record<'allowed' | 'barred', Entry[]> {
  const hasFloor = ({ chainId }: Entry): boolean =>
    config.deposits.floors.some((floor) => floor.chainId === chain.id && BigInt(floor.targetChainId) === chainId)
  const entries = spokePoolEntries(config, chain)
  return { allowed: entries.filter((entry) => !hasFloor(entry)), barred: entries.filter(hasFloor) }
}

export function depositSteps(context: DeploymentContext): DeploymentStep[] {
  const settings = {
    policy: depositAddresses().policy,
    treasury: coreAddresses(context.config.treasuryOwner).treasury,
    accounts: 'deposits',
  }
  const { allowed, barred } = acrossEntries(context)
  const unlisting = listingStep(settings, 'Take Across off the routes of deposits that have floors', barred, false)
  const isDone: DeploymentStep['isDone'] = async (client) =>
    !(await hasCode(client, settings.policy)) || unlisting.isDone(client)
  return [
    create2Step('PostBridgeSwapper', []),
    create2Step('DepositPolicy', policyArguments()),
    create2Step('DepositFactory', [settings.policy]),
    ...settingSteps(context, settings, allowed),
    ...(barred.length > 0 ? [{ ...unlisting, check: 'floors' as const, isDone }] : []),
  ]
}
