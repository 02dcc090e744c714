import type { Chain } from '../chain/evm/chain.ts'
import { readMerged } from '../chain/evm/merged-reads.ts'
import { priceOf, priceReads, sequencerOutage } from '../chain/evm/prices.ts'
import { nativeToken } from '../domain/address.ts'
import { hasCode } from '../domain/errors.ts'
import type { Closure } from '../domain/lane.ts'

export function unreachable(chainId: number): Closure {
  const remedy = 'Check the chain\'s "rpcUrls", and their providers.'
  return { chainId, stops: 'all', cause: 'chain-unavailable', reason: 'its nodes do not answer', remedy }
}

/** The prices that a quote would miss on a chain now. Without the coin's, no gas can be priced. */
export async function priceClosures(chain: Chain): Promise<Closure[]> {
  const { config } = chain
  const answers = await readMerged(chain, priceReads(config, config.tokens))
  const nowMs = Date.now()
  const about = { chainId: chain.id, stops: 'all' } as const
  const outage = sequencerOutage(config, answers, nowMs)
  if (outage) {
    const remedy = 'Wait for the sequencer, and for "sequencerGraceSeconds" after it.'
    return [{ ...about, cause: 'sequencer-outage', reason: outage.reason, remedy }]
  }
  return config.tokens.flatMap((token): Closure[] => {
    try {
      priceOf(config, token, answers, nowMs)
      return []
    } catch (error) {
      if (!hasCode(error, 'no-price')) throw error
      const reason = `the price feed of ${token.symbol} is stale or silent`
      const remedy = 'Check the feed\'s address, and "maxAgeSeconds" against its heartbeat.'
      const scope = token.address === nativeToken ? {} : { token: token.address }
      return [{ ...about, ...scope, cause: 'no-price', reason, remedy }]
    }
  })
}
