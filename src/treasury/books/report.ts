import { idInOwner } from '../../domain/action.ts'
import { nativeToken } from '../../domain/address.ts'
import { type BookedToken, type Checkpoint, type Entry, isMovement } from '../../domain/books.ts'
import { evmChainId, toChainNumber } from '../../domain/chain-id.ts'
import { describeFailure } from '../../domain/failure.ts'
import { ownerOf } from '../../domain/intent.ts'
import { bookedChains, checkpointsOf, undeliveredAmong } from '../../store/books.ts'
import type { Reader } from '../../store/database.ts'
import { type BooksDeps, bookedTokens } from './count.ts'
import { addEarnings, type FindToken, type Period } from './earnings.ts'
import { type Reading, readBooks, readStored } from './read.ts'
import { type AssetRow, type DetailRow, type Figure, Totals } from './totals.ts'

export type Report = {
  since: string | null
  until: string | null
  /** False if a chain of the config could not be read up to now, or an intent not at all. */
  complete: boolean
  notes: string[]
  assets: AssetRow[]
  details: DetailRow[]
}

/** The figures that an entry counts in as a cost, besides `in` and `out`. */
const costFigures: Partial<Record<Entry['kind'], Figure[]>> = {
  'bridge-fee': ['feesPaid'],
  'app-fees': ['feesPaid'],
  unexplained: ['losses'],
  missing: ['losses'],
  gas: ['gas'],
  'bundling-gas': ['gas'],
  'unpaid-gas': ['gas', 'losses'],
  'sponsored-gas': ['sponsorship'],
  'uncharged-gas': ['losses'],
}

/** Gas for an intent turns out to be unpaid only when the intent ends without a delivery. */
async function withUnpaidGas(db: Reader, entries: Entry[]): Promise<Entry[]> {
  const intentOf = ({ kind, owner }: Entry): string[] => {
    const id = kind === 'gas' && owner ? idInOwner(ownerOf, owner) : undefined
    return id === undefined ? [] : [id]
  }
  const undelivered = await undeliveredAmong(db, entries.flatMap(intentOf))
  return entries.map((entry) =>
    intentOf(entry).some((id) => undelivered.has(id)) ? { ...entry, kind: 'unpaid-gas' } : entry,
  )
}

/** The balances of a period are worked back from the newest ones, so no entry before it is read. */
function addEntry(totals: Totals, token: BookedToken, entry: Entry, untilMs: number, wrapsOneAsset: boolean): void {
  const moves = isMovement(entry)
  const amount = moves ? entry.amount : -entry.amount
  if (moves) totals.add(token, 'opening', -amount)
  if (moves && entry.at >= untilMs) totals.add(token, 'closing', -amount)
  if (entry.at >= untilMs || amount === 0n) return
  totals.addDetail(token, entry, amount)
  for (const figure of costFigures[entry.kind] ?? []) totals.add(token, figure, -amount)
  if (!moves || (entry.kind === 'wrap' && wrapsOneAsset)) return
  totals.add(token, amount > 0n ? 'in' : 'out', amount > 0n ? amount : -amount)
}

/** Adds a chain's entries and balances. It says why if they end before now. */
async function addChain(
  { db, chains }: BooksDeps,
  totals: Totals,
  { chainId, tokens }: { chainId: number; tokens: BookedToken[] },
  { sinceMs, untilMs }: Period,
): Promise<string | undefined> {
  const chain = chains.get(chainId)
  const tokenAt = new Map(tokens.map((token) => [token.token, token]))
  const wrapsOneAsset = !chain || tokenAt.get(chain.config.wrappedNative)?.asset === tokenAt.get(nativeToken)?.asset
  const read = async (source: (reading: Reading) => Promise<Checkpoint | undefined>): Promise<void> => {
    const sums = new Totals()
    const take = async (entries: Entry[]): Promise<void> => {
      for (const entry of await withUnpaidGas(db, entries)) {
        const token = tokenAt.get(entry.token)
        if (token) addEntry(sums, token, entry, untilMs, wrapsOneAsset)
      }
    }
    for (const balance of (await source({ sinceMs, take }))?.balances ?? [])
      for (const figure of ['opening', 'closing'] as const) sums.add(balance, figure, balance.amount ?? 0n)
    totals.merge(sums)
  }
  let cause = 'It is not in the config.'
  try {
    if (chain) {
      await read((reading) => readBooks(db, chain, reading))
      return undefined
    }
  } catch (error) {
    cause = describeFailure(error)
  }
  const [last] = await checkpointsOf(db, chainId, 1)
  if (!last) return `Chain ${chainId} is left out. ${cause}`
  await read((reading) => readStored(db, last, reading).then(() => last))
  return `The books of chain ${chainId} end at ${new Date(last.at).toISOString()}. ${cause}`
}

/** The books of a period, by asset. With no period, all of them. */
export async function readReport(deps: BooksDeps, given: Partial<Period> = {}): Promise<Report> {
  const { db, chains } = deps
  const period = { sinceMs: given.sinceMs ?? 0, untilMs: given.untilMs ?? Number.MAX_SAFE_INTEGER }
  const tokensOn = new Map<number, BookedToken[]>()
  for (const chainId of new Set([
    ...[...chains.keys()].map(evmChainId),
    ...(await bookedChains(db)).map((booked) => booked.chainId),
  ])) {
    const [chain, stored] = [chains.get(chainId), (await checkpointsOf(db, chainId, 1))[0]?.balances ?? []]
    tokensOn.set(chainId, chain ? bookedTokens(chain, stored) : stored)
  }
  const totals = new Totals()
  const gaps = await Promise.all(
    [...tokensOn].map(async ([chainId, tokens]) => ({
      chainId,
      note: await addChain(deps, totals, { chainId, tokens }, period),
    })),
  )
  const findToken: FindToken = (chainId, address) =>
    tokensOn.get(toChainNumber(chainId))?.find(({ token }) => token === address)
  const unreadable = await addEarnings(db, totals, findToken, period)

  const iso = (time: number | undefined): string | null => (time === undefined ? null : new Date(time).toISOString())
  const lateStarts = (await bookedChains(db))
    .filter(({ openedAt }) => given.sinceMs !== undefined && openedAt > given.sinceMs)
    .map(({ chainId, openedAt }) => `The books of chain ${chainId} open at ${iso(openedAt)}.`)
  return {
    since: iso(given.sinceMs),
    until: iso(given.untilMs),
    complete: unreadable.length === 0 && gaps.every(({ chainId, note }) => !note || !chains.has(chainId)),
    notes: [
      ...lateStarts,
      ...gaps.flatMap(({ note }) => note ?? []),
      ...unreadable.map((id) => `The fees of intent ${id} are left out: its record cannot be read.`),
    ],
    assets: totals.assetRows(),
    details: totals.detailRows(),
  }
}
