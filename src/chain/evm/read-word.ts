import { numberToHex } from 'viem'
import type { Chain } from './chain.ts'
import { readMerged } from './merged-reads.ts'
import type { Read } from './multicall-codec.ts'

/**
 * Asks one of Belay's own contracts a question that one word answers. With a block it gets a call of its own, which
 * a node that lags fails instead of answering from the past. Without one it joins the chain's other reads.
 */
export async function readWord(chain: Chain, read: Read, block?: bigint | 'latest'): Promise<bigint> {
  const answer =
    block === undefined
      ? (await readMerged(chain, [read])).of(read)
      : await chain.rpc.request('eth_call', [read, block === 'latest' ? block : numberToHex(block)])
  if (!answer || answer === '0x') throw new Error(`Belay's contracts are not deployed on chain ${chain.id}.`)
  return BigInt(answer)
}
