import { type Address, encodeFunctionData } from 'viem'
import { permit2Address } from '../../domain/address.ts'
import { type SettlementLayer, settlementLayers } from '../../domain/order.ts'
import { create2Address, create2Step } from '../deploy/create2.ts'
import type { DeploymentContext, DeploymentStep } from '../deploy/step.ts'
import type { CoreAddresses } from '../deployment.ts'
import type { DepositAddresses } from '../deposit-contracts.ts'
import { approvalSteps } from '../v1/deploy/approval.ts'
import { bridgeAddresses } from '../v1/deploy/bridges.ts'
import { coreAddresses, escrowAddresses } from '../v1/deploy/core.ts'
import { type Settings, settingStep, settingSteps, spokePoolEntries } from '../v1/deploy/deposit-settings.ts'
import { depositAddressesFor } from '../v1/deploy/deposits.ts'
import { walletAddresses } from '../v1/deploy/wallet.ts'
import { listingAbi as abi } from './abi.ts'

export function escrowAddressesV2(): Omit<CoreAddresses, 'treasury'> {
  return escrowAddresses('EscrowV2')
}

export function depositAddressesV2(): DepositAddresses {
  return depositAddressesFor(create2Address('DepositPolicyV2', [permit2Address]))
}

/** No deposit address depends on these, so the owner can list others later. */
function listingSteps({ config }: DeploymentContext, { policy, treasury }: Settings): DeploymentStep[] {
  const rules = create2Address('DepositRules', [policy])
  const [{ escrow }, { acrossArbiter, oftArbiter }, { swapper }] = [
    escrowAddressesV2(),
    bridgeAddresses(),
    depositAddressesV2(),
  ]
  const arbiters: Record<SettlementLayer, Address> = {
    INVENTORY: escrow,
    SAME_CHAIN: escrow,
    ACROSS: acrossArbiter,
    OFT: oftArbiter,
  }
  const arbiterSteps = settlementLayers.map((layer, index) => {
    const key = [treasury, arbiters[layer], index] as const
    return settingStep(
      policy,
      `List the arbiter of ${layer} for version 2 deposits`,
      encodeFunctionData({ abi, functionName: 'setArbiter', args: [...key, rules] }),
      [encodeFunctionData({ abi, functionName: 'arbiterRules', args: key })],
      BigInt(rules),
    )
  })
  const swapperSteps = config.chains.map(({ id }) => {
    const key = [treasury, BigInt(id), swapper] as const
    return settingStep(
      policy,
      `List the swapper on chain ${id} for version 2 deposits`,
      encodeFunctionData({ abi, functionName: 'setSwapper', args: [...key, rules] }),
      [encodeFunctionData({ abi, functionName: 'swapperRules', args: key })],
      BigInt(rules),
    )
  })
  return [...arbiterSteps, ...swapperSteps]
}

/** The treasury, the bridge arbiters, the swapper, the paymaster, the session validator and the lens are version 1's. */
export function stepsV2(context: DeploymentContext): DeploymentStep[] {
  const { config, chain } = context
  const { treasury } = coreAddresses(config.treasuryOwner)
  const { escrow, filler, executor } = escrowAddressesV2()
  const { sessionValidator, account, accountFactory } = walletAddresses({ escrow, filler, executor, treasury })
  const { policy, factory } = depositAddressesV2()
  const settings = { policy, treasury, accounts: 'version 2 deposits' }
  return [
    {
      ...create2Step('EscrowV2', [permit2Address]),
      creates: { escrowV2: escrow, fillerV2: filler, executorV2: executor },
    },
    ...approvalSteps(context, treasury, [{ name: "version 2's filler", address: filler }]),
    { ...create2Step('BelayAccount', [executor, sessionValidator]), creates: { accountV2: account } },
    { ...create2Step('BelayAccountFactory', [account]), creates: { accountFactoryV2: accountFactory } },
    create2Step('DepositPolicyV2', [permit2Address]),
    create2Step('DepositRules', [policy]),
    { ...create2Step('DepositFactory', [policy]), creates: { depositFactoryV2: factory } },
    // The floors come before the arbiters, without which no order is taken.
    ...settingSteps(context, settings, spokePoolEntries(config, chain)),
    ...listingSteps(context, settings),
  ]
}
