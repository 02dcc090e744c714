import { type Address, getCreateAddress } from 'viem'
import { lower, permit2Address } from '../../../domain/address.ts'
import { create2Address, create2Step } from '../../deploy/create2.ts'
import { type DeploymentContext, type DeploymentStep, hasCode } from '../../deploy/step.ts'
import type { CoreAddresses } from '../../deployment.ts'
import { setOperatorData, treasuryAbi } from '../../treasury.ts'
import { approvalSteps } from './approval.ts'

/** The same on every chain, for every operator. */
export function escrowAddresses(contract = 'Escrow'): Omit<CoreAddresses, 'treasury'> {
  const escrow = create2Address(contract, [permit2Address])
  return {
    escrow,
    // The escrow's constructor creates these two, in this order.
    executor: lower(getCreateAddress({ from: escrow, nonce: 1n })),
    filler: lower(getCreateAddress({ from: escrow, nonce: 2n })),
  }
}

/** Only the treasury's address depends on its first owner. */
export function coreAddresses(owner: Address): CoreAddresses {
  const addresses = escrowAddresses()
  return { ...addresses, treasury: create2Address('Treasury', [owner, addresses.escrow]) }
}

export function coreSteps(context: DeploymentContext): DeploymentStep[] {
  const { config, chain, senders } = context
  const { escrow, filler, executor, treasury } = coreAddresses(config.treasuryOwner)
  const spenders = [
    { name: 'the filler', address: filler },
    ...(chain.uniswap ? [{ name: 'the swap router', address: chain.uniswap.router }] : []),
  ]
  return [
    { ...create2Step('Escrow', [permit2Address]), creates: { escrow, filler, executor } },
    create2Step('Treasury', [config.treasuryOwner, escrow]),
    ...senders.map((sender) => operatorStep(treasury, sender)),
    ...approvalSteps(context, treasury, spenders),
  ]
}

function operatorStep(treasury: Address, key: Address): DeploymentStep {
  return {
    description: `Make ${key} an operator of the treasury`,
    check: 'operators',
    isDone: async (client) =>
      (await hasCode(client, treasury)) &&
      client.readContract({ address: treasury, abi: treasuryAbi, functionName: 'isOperator', args: [key] }),
    transaction: {
      to: treasury,
      data: setOperatorData(key, true),
    },
  }
}
