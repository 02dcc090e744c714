import { encodeFunctionData } from 'viem'
import { entryPointAbi, paymasterAbi } from '../chain/abi/wallet.ts'
import type { Chain } from '../chain/chain.ts'
import { entryPoint } from '../chain/deployment/wallet.ts'
import { paymasterDepositRange } from '../config/wallet.ts'
import { alert } from '../runtime/log.ts'
import type { Duty } from '../runtime/loop.ts'
import { type Need, refillDuty as treasuryRefillDuty } from '../settlement/gas/refill.ts'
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
export function refillDuty(deps: WalletDeps): Duty {
  return treasuryRefillDuty(deps, {
    name: 'paymaster-deposit',
    kind: 'paymaster',
    needOn: (chain) => needOn(deps, chain),
    onUnfunded: ({ id: chainId }) =>
      alert(deps.log, 'paymaster-low', { chainId }, "The treasury cannot refill the paymaster's deposit"),
  })
}
