import { type Address, encodeFunctionData, type Hex, type LocalAccount } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { ownerSender } from '../../protocol/deploy/owner.ts'
import { treasuryAbi } from '../../protocol/v1/abi/core.ts'

/** Takes away a sender key's right to use the treasury. Undefined if it had none. */
export async function removeOperator(chain: Chain, owner: LocalAccount, key: Address): Promise<Hex | undefined> {
  const treasury = { address: chain.contracts.treasury, abi: treasuryAbi }
  const send = await ownerSender(chain, owner)
  if (!(await chain.client.readContract({ ...treasury, functionName: 'isOperator', args: [key] }))) return undefined
  const data = encodeFunctionData({ abi: treasuryAbi, functionName: 'setOperator', args: [key, false] })
  return (await send({ to: treasury.address, data })).transactionHash
}
