import { type Address, encodeFunctionData } from 'viem'
import { entryPoint, entryPointAbi } from '../../../chain/evm/entry-point.ts'
import { paymasterDepositRange } from '../../../config/wallet.ts'
import { create2Address, create2Step } from '../../deploy/create2.ts'
import { type DeploymentContext, type DeploymentStep, hasCode } from '../../deploy/step.ts'
import type { CoreAddresses } from '../../deployment.ts'
import type { WalletAddresses } from '../../wallet-contracts.ts'
import { paymasterAbi } from '../abi/wallet.ts'
import { coreAddresses } from './core.ts'

/** The same on every chain. */
export function walletAddresses({ treasury, executor }: CoreAddresses): WalletAddresses {
  const paymaster = create2Address('BelayPaymaster', [treasury])
  const sessionValidator = create2Address('SessionValidator', [paymaster])
  const account = create2Address('BelayAccount', [executor, sessionValidator])
  const accountFactory = create2Address('BelayAccountFactory', [account])
  return { paymaster, sessionValidator, account, accountFactory, lens: create2Address('OperationLens', []) }
}

export function walletSteps({ config, chain }: DeploymentContext): DeploymentStep[] {
  const core = coreAddresses(config.treasuryOwner)
  const { paymaster, sessionValidator, account, accountFactory } = walletAddresses(core)
  const { target } = paymasterDepositRange(config.wallet, chain.id)
  return [
    { ...create2Step('BelayPaymaster', [core.treasury]), creates: { paymaster } },
    create2Step('SessionValidator', [paymaster]),
    { ...create2Step('BelayAccount', [core.executor, sessionValidator]), creates: { account } },
    { ...create2Step('BelayAccountFactory', [account]), creates: { accountFactory } },
    create2Step('OperationLens', []),
    ...(target > 0n ? [firstDepositStep(paymaster, target)] : []),
  ]
}

/** The owner pays it, since a new treasury is empty. Later ones come from the treasury. */
function firstDepositStep(paymaster: Address, value: bigint): DeploymentStep {
  return {
    description: "Make the paymaster's first EntryPoint deposit",
    isDone: async (client) =>
      (await hasCode(client, entryPoint)) &&
      (await client.readContract({
        address: entryPoint,
        abi: entryPointAbi,
        functionName: 'balanceOf',
        args: [paymaster],
      })) > 0n,
    transaction: { to: paymaster, data: encodeFunctionData({ abi: paymasterAbi, functionName: 'deposit' }), value },
  }
}
