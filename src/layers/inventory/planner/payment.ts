import type { Asset } from '../../../domain/asset.ts'
import type { Rate } from '../../../domain/exchange.ts'
import { amountUp, bpsDown, bpsUp, divideUp, max, min, oneUsd, type Usd, valueDown } from '../../../domain/money.ts'
import type { Call } from '../../../domain/order.ts'
import type { QuoteContext, Source } from '../../../routing/context.ts'
import { isSponsored } from '../../../routing/fees.ts'
import type { Input } from '../../../routing/layer.ts'
import type { Work } from '../../../routing/market.ts'
import { assetAt } from '../../../routing/rates.ts'
import { asObstacle } from '../../../routing/read-context.ts'
import { priceSwaps, type Swap, stockedErc20s } from '../../../routing/swaps.ts'
import { noWork, total, work } from '../../../routing/work.ts'
import { swapCall } from '../../../venues/uniswap-v3/swaps.ts'

/** A source as the solver values it: at its asset's price if stocked, and otherwise at what selling it will fetch. */
export type Payment = {
  source: Source
  /** The most that may be taken, and what that much is credited with. */
  most: bigint
  credit: Usd
  /** What selling `most` loses against the feed price. */
  saleLoss: Usd
  sale?: Swap & { leastOut: bigint }
  saleWork: Work
  /** What the treasury is left with. */
  asset: Asset
  /** The spread that paying with it is likely to bring, for choosing among payments. */
  likelySpread: Rate
}

/** A sale is priced for somewhat more than the need, to leave room for fees. A smaller sale can only fetch a better rate. */
function saleProbe(source: Source, need: Usd | undefined): bigint {
  if (need === undefined) return source.available
  const price = source.origin.market.price(source.token.address)
  return min(source.available, amountUp(need + bpsUp(need, 500) + 100n * oneUsd, price))
}

async function valued(
  context: QuoteContext,
  source: Source,
  need: Usd | undefined,
): Promise<Omit<Payment, 'likelySpread'>> {
  const { market } = source.origin
  const { swapSlippageBps, maxPoolDeviationBps } = context.config.pricing
  const price = market.price(source.token.address)
  const asset = assetAt(market, source.token.address)
  if (source.token.stocked)
    return {
      source,
      asset,
      most: source.available,
      credit: valueDown(source.available, price),
      saleLoss: 0n,
      saleWork: noWork,
    }

  const most = saleProbe(source, need)
  const [swap] = await priceSwaps(market, {
    exact: 'input',
    amount: most,
    from: [source.token.address],
    to: stockedErc20s(market),
    maxDeviationBps: maxPoolDeviationBps,
  })
  const leastOut = bpsDown(swap.amountOut, 10_000 - swapSlippageBps)
  const value = valueDown(most, price)
  const proceeds = assetAt(market, swap.tokenOut)
  // The payer can lift a pool for the quote. The sale then fails, and the treasury must be content to keep the token.
  const ifKept = (value * oneUsd) / (oneUsd + context.exchange.spread(asset, proceeds))
  const saleLoss = value - min(ifKept, valueDown(leastOut, market.price(swap.tokenOut)))
  const credit = isSponsored(context.request, 'swap') ? value : value - saleLoss
  return {
    source,
    asset: proceeds,
    most,
    credit,
    saleLoss,
    sale: { ...swap, leastOut },
    saleWork: total(work.swap, { gas: swap.gas, bytes: 0 }),
  }
}

async function paymentOf(context: QuoteContext, source: Source, need: Usd | undefined): Promise<Payment> {
  const payment = await valued(context, source, need)
  const wanted = context.outputs.map(({ token }) => assetAt(context.destination.market, token.address))
  const traded = wanted.includes(payment.asset) ? [] : wanted
  const spreads = await Promise.all(traded.map((asset) => context.exchange.checkedSpread(payment.asset, asset)))
  return { ...payment, likelySpread: spreads.reduce(max, 0n) }
}

/** A source that cannot be sold or traded is left out, and noted as an obstacle. `need` is undefined for a max-out. */
export async function paymentsOf(
  context: QuoteContext,
  sources: readonly Source[],
  need: Usd | undefined,
): Promise<Payment[]> {
  const payments = sources.map((source) =>
    paymentOf(context, source, need).catch((error: unknown) => void context.obstacles.push(asObstacle(error))),
  )
  return (await Promise.all(payments)).filter(
    (payment): payment is Payment => payment !== undefined && payment.credit > 0n,
  )
}

/** Rounds up, so that the solver never collects less than `value`. */
export function inputFor({ source, most, credit, sale }: Payment, value: Usd): Input {
  if (value >= credit) return { source, amount: most }
  const amount = sale
    ? divideUp(most * value, credit)
    : amountUp(value, source.origin.market.price(source.token.address))
  return { source, amount: min(amount, most) }
}

/** A payment that must be sold was priced for its amount, and stays as it is. */
export function limitedTo(payment: Payment, credit: Usd): Payment {
  if (payment.sale || payment.credit <= credit) return payment
  return { ...payment, most: inputFor(payment, credit).amount, credit }
}

export function saleLossOf({ saleLoss, most }: Payment, { amount }: Input): Usd {
  return divideUp(saleLoss * amount, most)
}

export function saleCalls({ sale, most, source }: Payment, { amount }: Input): Call[] {
  if (!sale) return []
  const recipient = source.origin.market.chain.contracts.treasury
  return [
    swapCall(sale.router, {
      exact: 'input',
      amount,
      limit: (sale.leastOut * amount) / most,
      path: sale.path,
      recipient,
    }),
  ]
}
