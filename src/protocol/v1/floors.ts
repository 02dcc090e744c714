import { type Address, encodeFunctionData } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { readWord } from '../../chain/evm/read-word.ts'
import type { DepositContracts } from '../deposit-contracts.ts'
import { depositPolicyAbi as abi } from './abi/deposits.ts'
import { entry, holdsFloor } from './deploy/deposit-settings.ts'

/** This policy lets Across's `solverFee` be anything, so a floor holds only where Across is not listed. */
export function floorsOn(chain: Chain, policy: Address): Pick<DepositContracts, 'acrossFee' | 'openFloors'> {
  const { treasury } = chain.contracts
  async function listsAcross(targetChainId: number): Promise<boolean> {
    const [spokePool] = entry('spokePool', targetChainId, chain.config.bridges.across?.spokePool)
    if (!spokePool) return false
    const data = encodeFunctionData({ abi, functionName: 'isAllowed', args: [treasury, spokePool] })
    return (await readWord(chain, { to: policy, data })) === 1n
  }
  return {
    acrossFee: async (_token, targetChainId) => ((await listsAcross(targetChainId)) ? 'on-entry' : 'refused'),
    async openFloors(targets) {
      const areOpen = await Promise.all(
        targets.map(
          async (target) =>
            (await listsAcross(target.id)) && holdsFloor(chain.client, { policy, treasury }, chain.config, target),
        ),
      )
      return targets.filter((_, index) => areOpen[index]).map(({ id }) => id)
    },
  }
}
