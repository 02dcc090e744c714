import { encodeFunctionData } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { readWord } from '../../chain/evm/read-word.ts'
import type { DepositContracts } from '../deposit-contracts.ts'
import { depositPolicyAbi as abi } from '../v1/abi/deposits.ts'
import { depositsOn } from '../v1/deposits.ts'
import { depositAddressesV2 } from './deploy.ts'

export function depositsV2On(chain: Chain): DepositContracts {
  const first = depositsOn(chain, depositAddressesV2())
  const { prepare } = first.gas
  return {
    ...first,
    // The policy looks the arbiter's rules up, and asks them.
    gas: { ...first.gas, prepare: { ...prepare, gas: prepare.gas + 15_000n } },
    async acrossFee(token) {
      const data = encodeFunctionData({ abi, functionName: 'floorCount', args: [chain.contracts.treasury, token] })
      return (await readWord(chain, { to: first.addresses.policy, data })) > 0n ? 'on-delivery' : 'on-entry'
    },
    openFloors: async () => [],
  }
}
