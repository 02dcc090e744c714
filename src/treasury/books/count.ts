import { type Address, toFunctionSelector } from 'viem'
import { balanceRead, toAmount } from '../../chain/evm/balances.ts'
import type { Chain, Chains } from '../../chain/evm/chain.ts'
import { decodeAggregate, encodeAggregate } from '../../chain/evm/multicall-codec.ts'
import { assetOf } from '../../config/assets.ts'
import { multicall3Address, nativeToken } from '../../domain/address.ts'
import type { BookedToken, Checkpoint } from '../../domain/books.ts'
import type { Database } from '../../store/database.ts'
import { addressIn } from './parts.ts'

export type BooksDeps = { db: Database; chains: Chains }

const ownerSelector = toFunctionSelector('owner()')

/** The config's tokens, and those that have left it since the books took them in. */
export function bookedTokens(chain: Chain, before: readonly BookedToken[] = []): BookedToken[] {
  const listed = chain.config.tokens.map((entry) => {
    const { address: token, symbol, decimals } = entry
    return { token, symbol, asset: assetOf(chain.config, entry), decimals }
  })
  return [...listed, ...before.filter(({ token }) => !listed.some((entry) => entry.token === token))]
}

/** The treasury's real balances in the newest block, whose state every node has. */
export async function countTreasury(chain: Chain, before?: Checkpoint): Promise<Checkpoint> {
  const holder: Address = chain.contracts.treasury
  const tokens = bookedTokens(chain, before?.balances)
  const reads = [...tokens.map(({ token }) => balanceRead({ holder, token })), { to: holder, data: ownerSelector }]
  const { number: blockNumber, hash: blockHash, timestamp } = await chain.heads.refresh()
  const call = { to: multicall3Address, data: encodeAggregate(reads) }
  const results = decodeAggregate(await chain.rpc.request('eth_call', [call, { blockHash }]), reads.length)
  const owner = results.at(-1)
  return {
    chainId: chain.id,
    blockNumber,
    blockHash,
    at: timestamp * 1000,
    treasuryOwner: owner ? addressIn(owner) : nativeToken,
    balances: tokens.map((token, index) => ({ ...token, amount: results[index] && toAmount(results[index]) })),
  }
}
