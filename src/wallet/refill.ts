import type { Chain } from '../chain/evm/chain.ts'
import { entryPoint, entryPointAbi } from '../chain/evm/entry-point.ts'
import { paymasterDepositRange } from '../config/wallet.ts'
import { firstVersion } from '../domain/contract-version.ts'
import { deploymentOn } from '../protocol/deployments.ts'
import { alert } from '../runtime/log.ts'
import type { BackgroundJob } from '../runtime/loop.ts'
import { type Need, refillJob as treasuryRefillJob } from '../treasury/gas/refill.ts'
import type { WalletDeps } from './deps.ts'

async function needOn({ config }: WalletDeps, chain: Chain): Promise<Need | undefined> {
  // Every version shares the first one's paymaster.
  const { addresses, paymaster } = deploymentOn(chain, firstVersion).wallet
  const { refillBelow, target } = paymasterDepositRange(config.wallet, chain.id)
  const deposit = await chain.client.readContract({
    address: entryPoint,
    abi: entryPointAbi,
    functionName: 'balanceOf',
    args: [addresses.paymaster],
  })
  if (deposit >= refillBelow) return undefined
  return {
    wanted: target - deposit,
    least: target - deposit,
    spend: (value) => ({ name: 'deposit', ...paymaster.refill(value) }),
  }
}

/** Keeps the paymaster's deposit filled from the treasury. It reads a chain only after the paymaster was used there. */
export function refillJob(deps: WalletDeps): BackgroundJob {
  return treasuryRefillJob(deps, {
    name: 'paymaster-deposit',
    kind: 'paymaster',
    needOn: (chain) => needOn(deps, chain),
    onUnfunded: ({ id: chainId }) =>
      alert(deps.log, 'paymaster-low', { chainId }, "The treasury cannot refill the paymaster's deposit"),
  })
}
