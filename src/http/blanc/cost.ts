import { z } from 'zod'
import { evmChainId } from '../../domain/chain-id.ts'
import { usdToNumber } from '../../domain/money.ts'
import type { Fees, PricedAmount } from '../../domain/route.ts'
import { addressText, digits } from '../intent-api/replies.ts'
import { caip2 } from './chain-style.ts'

const dollars = z.object({ usd: z.number() })
const fee = dollars.extend({ sponsored: z.boolean() })

export const pricedReply = z.object({
  chainId: caip2.schema,
  tokenAddress: addressText,
  symbol: z.string(),
  decimals: z.int(),
  price: dollars,
  amount: digits,
})

export const feesReply = z.object({
  total: dollars.describe('The sum of the breakdown, whoever pays it.'),
  breakdown: z.object({
    gas: fee,
    bridge: fee.describe("The solver's spread, or the bridge's fee."),
    swap: fee,
    app: fee,
    protocol: fee,
    sponsorSurcharge: fee.describe('Belay charges none.'),
  }),
})

export const fillTimeReply = z.object({ seconds: z.number() })

export function showPriced({
  chainId,
  token,
  symbol,
  decimals,
  priceUsd,
  amount,
}: PricedAmount): z.output<typeof pricedReply> {
  return {
    chainId: caip2.show(evmChainId(chainId)),
    tokenAddress: token,
    symbol,
    decimals,
    price: { usd: usdToNumber(priceUsd) },
    amount: amount.toString(),
  }
}

export function showFees(fees: Fees): z.output<typeof feesReply> {
  const show = ({ usd, sponsored }: Fees['gas']): z.output<typeof fee> => ({ usd: usdToNumber(usd), sponsored })
  const breakdown = {
    gas: show(fees.gas),
    bridge: show(fees.bridge),
    swap: show(fees.swap),
    app: show(fees.app),
    protocol: show(fees.protocol),
    sponsorSurcharge: { usd: 0, sponsored: false },
  }
  // Added as shown, so that a client's own sum matches to the last digit.
  return { total: { usd: Object.values(breakdown).reduce((total, line) => total + line.usd, 0) }, breakdown }
}
