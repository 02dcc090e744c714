import { encodeFunctionData } from 'viem'
import type { Chain } from '../chain/evm/chain.ts'
import { paymasterDepositRange } from '../config/wallet.ts'
import { entryPointAbi, paymasterAbi } from '../protocol/v1/abi/wallet.ts'
import { entryPoint } from '../protocol/v1/deploy/wallet.ts'
import { alert } from '../runtime/log.ts'
import type { BackgroundJob } from '../runtime/loop.ts'
import { type Need, refillJob as treasuryRefillJob } from '../treasury/gas/refill.ts'
import type { WalletDeps } from './deps.ts'

const depositCap = { gas: 100_000n, newState: { slot: 2 } }

async function needOn({ config, addresses }: WalletDeps, chain: Chain): Promise<Need | undefined> {
  const { refillBelow, target } = paymasterDepositRange(config.wallet, chain.id)
  const deposit = await chain.client.readContract({
    address: entryPoint,
    abi: entryPointAbi,
    functionName: 'balanceOf',
    args: [addresses.paymaster],
  })
  if (deposit >= refillBelow) return undefined
  const data = encodeFunctionData({ abi: paymasterAbi, functionName: 'deposit' })
  return {
    wanted: target - deposit,
    least: target - deposit,
    spend: (value) => ({ name: 'deposit', calls: [{ to: addresses.paymaster, value, data }], ...depositCap }),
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
