import type { Address } from 'viem'
import type { DevChain } from '../../src/devnet/chain.ts'
import { newAccount, nodeOf } from '../support/chains.ts'

/**
 * Takes coin only if the transaction's sender holds under 2 ETH. A simulation lends its sender about 1 ETH, and the
 * devnet's keys hold far more, so only the real fill fails.
 */
export async function pickyRecipient(chain: DevChain): Promise<Address> {
  const { address } = newAccount()
  // PUSH8 2 ETH, ORIGIN, BALANCE, LT, JUMPI to the STOP, or else REVERT.
  await nodeOf(chain).setCode({ address, bytecode: '0x671bc16d674ec800003231106012575f5ffd5b00' })
  return address
}
