import { encodeFunctionData, parseAbi } from 'viem'
import { faucet } from '../../src/devnet/node.ts'
import { nodeOf, receiptOf } from '../support/chains.ts'

const issuerAbi = parseAbi([
  'function blacklist(address)',
  'function unBlacklist(address)',
  'function pause()',
  'function unpause()',
])

/** Acts as Circle, on the real USDC. */
export async function asIssuer(chain, functionName, ...args) {
  const data = encodeFunctionData({ abi: issuerAbi, functionName, args })
  await receiptOf(chain, await nodeOf(chain).sendTransaction({ account: faucet, to: chain.tokens.USDC, data }))
}
