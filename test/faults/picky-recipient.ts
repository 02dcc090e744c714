import type { Address } from 'viem'
import { privateKeyToAddress } from 'viem/accounts'
import type { DevChain } from '../../src/devnet/chain.ts'
import { devKeys } from '../../src/devnet/keys.ts'
import { newAccount, nodeOf } from '../support/chains.ts'

/** Takes coin only in the treasury owner's transactions. Simulations run as the owner, so only the real fill fails. */
export async function pickyRecipient(chain: DevChain): Promise<Address> {
  const { address } = newAccount()
  const owner = privateKeyToAddress(devKeys.owner).slice(2)
  // ORIGIN, PUSH20 owner, EQ, JUMPI to the STOP, or else REVERT.
  await nodeOf(chain).setCode({ address, bytecode: `0x3273${owner}14601d575f5ffd5b00` })
  return address
}
