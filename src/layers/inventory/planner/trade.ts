import type { Flow } from '../../../domain/exchange.ts'
import { max, type Usd, valueUp } from '../../../domain/money.ts'
import type { QuoteContext } from '../../../routing/context.ts'
import { appFeeTrade, type Trade, tradeOf } from '../../../routing/exchange.ts'
import { assetAt } from '../../../routing/rates.ts'
import type { Funds } from './funding.ts'
import type { Supply } from './supply.ts'

/** What a draft trades, going by what really enters and leaves the treasury once its own swaps are made. */
export async function tradeIn(
  { destination: { market }, exchange }: QuoteContext,
  funds: Funds,
  supplies: readonly Supply[],
  earned: { app: Usd; margin: Usd },
): Promise<Trade> {
  const given = supplies.map(
    ({ drawn }): Flow => ({
      asset: assetAt(market, drawn.token),
      value: valueUp(drawn.amount, market.price(drawn.token)),
    }),
  )
  const outputs = await tradeOf(exchange, funds.proceeds, given)
  const fee = appFeeTrade(
    exchange,
    funds.proceeds.map(({ asset }) => asset),
    earned.app,
    earned.margin,
  )
  // A sale that fails leaves the treasury with the token, so it counts as a trade too.
  return { value: max(outputs.value + fee.value, funds.saleUsd), spread: outputs.spread + fee.spread }
}
