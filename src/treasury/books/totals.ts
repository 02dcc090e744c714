import { formatUnits } from 'viem'
import type { BookedToken, Entry } from '../../domain/books.ts'
import { max } from '../../domain/money.ts'

const figures = ['opening', 'in', 'out', 'closing', 'gas', 'fees', 'feesPaid', 'sponsorship', 'losses'] as const
export const assetColumns = ['asset', ...figures] as const
export const detailColumns = ['asset', 'chainId', 'token', 'kind', 'in', 'out'] as const

export type Figure = (typeof figures)[number]
/** Amounts are whole tokens, as exact decimal text. */
export type AssetRow = Record<(typeof assetColumns)[number], string>
export type DetailRow = { asset: string; chainId: number; token: string; kind: string; in: string; out: string }

/** An asset's decimals differ between chains, so sums have the most that a token may have. */
const sumDecimals = 36

function widened({ decimals }: Pick<BookedToken, 'decimals'>, amount: bigint): bigint {
  return amount * 10n ** BigInt(sumDecimals - decimals)
}

function shown(amount: bigint | undefined): string {
  return formatUnits(amount ?? 0n, sumDecimals)
}

/** The running sums of a report. Their size depends on the tokens, and not on the length of the period. */
export class Totals {
  private readonly assets = new Map<string, Partial<Record<Figure, bigint>>>()
  private readonly details = new Map<string, Omit<DetailRow, 'in' | 'out'> & { in: bigint; out: bigint }>()

  add(token: Pick<BookedToken, 'asset' | 'decimals'>, figure: Figure, amount: bigint): void {
    const sums = this.assets.get(token.asset) ?? {}
    sums[figure] = (sums[figure] ?? 0n) + widened(token, amount)
    this.assets.set(token.asset, sums)
  }

  /** A negative amount goes out. */
  addDetail(token: BookedToken, { chainId, kind }: Pick<Entry, 'chainId' | 'kind'>, amount: bigint): void {
    const { asset, symbol } = token
    const key = [asset, chainId, symbol, kind, token.token].join(' ')
    const row = this.details.get(key) ?? { asset, chainId, token: symbol, kind, in: 0n, out: 0n }
    row.in += widened(token, max(amount, 0n))
    row.out += widened(token, max(-amount, 0n))
    this.details.set(key, row)
  }

  /** Takes in the sums of another chain. */
  merge(other: Totals): void {
    for (const [asset, sums] of other.assets)
      for (const figure of figures) this.add({ asset, decimals: sumDecimals }, figure, sums[figure] ?? 0n)
    for (const [key, row] of other.details) this.details.set(key, row)
  }

  assetRows(): AssetRow[] {
    return inOrder(this.assets).map(
      ([asset, sums]) =>
        ({ asset, ...Object.fromEntries(figures.map((figure) => [figure, shown(sums[figure])])) }) as AssetRow,
    )
  }

  detailRows(): DetailRow[] {
    return inOrder(this.details).map(([, row]) => ({ ...row, in: shown(row.in), out: shown(row.out) }))
  }
}

function inOrder<Value>(map: ReadonlyMap<string, Value>): [string, Value][] {
  return [...map].sort(([a], [b]) => (a < b ? -1 : 1))
}
