import { nativeToken } from '../../../domain/address.ts'
import { hasCode } from '../../../domain/errors.ts'
import type { Usd } from '../../../domain/money.ts'
import { type Chain, requireToken } from '../chain.ts'
import { readMerged } from '../merged-reads.ts'
import { priceOf, priceReads } from '../prices.ts'

/** The feed's last answer for the native coin, however old: limits on gas must hold while no quotes can be made. */
export async function readCoinUsd(chain: Chain): Promise<Usd | undefined> {
  const config = { ...chain.config, sequencerFeed: undefined }
  const coin = requireToken(chain, nativeToken)
  const answers = await readMerged(chain, priceReads(config, [coin]))
  try {
    return priceOf(config, coin, answers, 0).usd
  } catch (error) {
    if (hasCode(error, 'no-price')) return undefined
    throw error
  }
}
