import type { Address, Hex, LocalAccount } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { askTreasury } from '../../chain/evm/treasury.ts'
import { ownerSender } from '../../protocol/deploy/owner.ts'
import { setOperatorData } from '../../protocol/treasury.ts'

/** Takes away a sender key's right to use the treasury. Undefined if it had none. */
export async function removeOperator(chain: Chain, owner: LocalAccount, key: Address): Promise<Hex | undefined> {
  const { treasury, codec } = chain.contracts
  const send = await ownerSender(chain, owner)
  if (!(await askTreasury(chain, codec.isOperator(key)))) return undefined
  return (await send({ to: treasury, data: setOperatorData(key, false) })).transactionHash
}
