import type { Address } from 'viem'
import type { DevChain } from '../../src/devnet/chain.ts'
import { newAccount, nodeOf } from '../support/chains.ts'

/**
 * Takes coin only if the transaction's sender holds 1 to 1.5 ETH. That is what a simulation lends its sender, so only
 * the real fill fails.
 */
export async function pickyRecipient(chain: DevChain): Promise<Address> {
  const { address } = newAccount()
  // PUSH8 0.5 ETH, PUSH8 1 ETH, ORIGIN, BALANCE, SUB, LT, JUMPI to the STOP, or else REVERT.
  await nodeOf(chain).setCode({ address, bytecode: '0x6706f05b59d3b20000670de0b6b3a764000032310310601c575f5ffd5b00' })
  return address
}
