import type { TokenId } from '../../domain/address.ts'
import { assetNamed } from '../../domain/asset.ts'
import type { BookedToken } from '../../domain/books.ts'
import type { ChainId } from '../../domain/chain-id.ts'
import type { Intent } from '../../domain/intent.ts'
import { amountDown, type Usd } from '../../domain/money.ts'
import { type PricedAmount, sponsoredFees, totalFees } from '../../domain/route.ts'
import type { Transfer } from '../../domain/transfer.ts'
import type { Reader } from '../../store/database.ts'
import { intentPages } from '../../store/intent-pages.ts'
import { listTransfers } from '../../store/rebalancing.ts'
import type { Figure, Totals } from './totals.ts'

/** In Unix milliseconds. `untilMs` is not part of it. */
export type Period = { sinceMs: number; untilMs: number }
export type FindToken = (chainId: ChainId, token: TokenId) => BookedToken | undefined

const pageSize = 200

function addIntent(totals: Totals, findToken: FindToken, { route, progress }: Intent): void {
  if (!progress.fill) return
  const { inputs, outputs, fees } = route.cost
  const assetOf = ({ chainId, token, symbol, decimals }: PricedAmount): Pick<BookedToken, 'asset' | 'decimals'> => ({
    asset: findToken(chainId, token)?.asset ?? assetNamed(symbol),
    decimals,
  })
  // Fees are quoted in dollars, and are shown in the token that paid them, at the quote's price.
  const priced = [...inputs, ...outputs].find(({ priceUsd }) => priceUsd > 0n)
  const addValue = (figure: Figure, value: Usd): void => {
    if (priced) totals.add(assetOf(priced), figure, amountDown(value, { ...priced, usd: priced.priceUsd }))
    else if (value > 0n) totals.add({ asset: 'USD', decimals: 18 }, figure, value)
  }
  const unpaid = progress.origins.filter(({ refund, failed }) => refund || (failed && progress.status === 'COMPLETED'))
  for (const input of inputs)
    if (unpaid.some(({ chainId }) => chainId === input.chainId)) totals.add(assetOf(input), 'losses', input.amount)
  if (unpaid.length === 0) addValue('fees', totalFees(fees) - sponsoredFees(fees))
  addValue('sponsorship', sponsoredFees(fees))
}

/** What a bridge kept of a transfer that arrived. */
function addTransfer(totals: Totals, findToken: FindToken, { plan: { from, to }, progress }: Transfer): void {
  const [sent, arrived] = [findToken(from.chainId, from.token), findToken(to.chainId, to.token)]
  if (!progress.delivery || !sent || !arrived) return
  totals.add(sent, 'feesPaid', from.amount)
  totals.add({ ...arrived, asset: sent.asset }, 'feesPaid', -to.amount)
}

/**
 * Adds what no single transaction shows: the fees and losses of the intents and transfers begun in a period. It gives
 * the ids of the intents that it could not read.
 */
export async function addEarnings(db: Reader, totals: Totals, findToken: FindToken, period: Period): Promise<string[]> {
  const { sinceMs, untilMs } = period
  const unreadable: string[] = []
  const onUnreadable = (id: string): void => void unreadable.push(id)
  for await (const page of intentPages(db, { createdFrom: sinceMs, createdBefore: untilMs }, { onUnreadable }))
    for (const intent of page)
      try {
        addIntent(totals, findToken, intent)
      } catch {
        onUnreadable(intent.id)
      }
  let before: number | undefined
  do {
    const page = await listTransfers(db, { limit: pageSize, before })
    const recent = page.filter(({ createdAt }) => createdAt >= sinceMs)
    for (const transfer of recent) if (transfer.createdAt < untilMs) addTransfer(totals, findToken, transfer)
    before = recent.at(-1)?.seq
  } while (before !== undefined)
  return unreadable
}
