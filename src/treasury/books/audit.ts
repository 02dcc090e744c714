import { formatUnits } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import type { BookedToken, Entry } from '../../domain/books.ts'
import { type AuditOptions, type Finding, orUnchecked } from '../../engine/audit/finding.ts'
import type { Database } from '../../store/database.ts'
import type { BooksDeps } from './count.ts'
import { readBooks } from './read.ts'

const faultKinds: Entry['kind'][] = ['unexplained', 'missing']
const mostNamed = 1000

function problemOf({ kind, amount, token, party, txHash, at }: Entry, tokens: readonly BookedToken[]): string {
  const { symbol = token, decimals = 0 } = tokens.find((entry) => entry.token === token) ?? {}
  const lost = `${formatUnits(-amount, decimals)} ${symbol}`
  if (kind === 'missing') return `it holds ${lost} less than its books, and no transaction shows why`
  const where = `in ${txHash} at ${new Date(at).toISOString()}, which neither Belay's records nor the owner account for`
  return amount === 0n ? `${party} made it run calls ${where}` : `${lost} left it for ${party} ${where}`
}

export function findingsIn(entries: readonly Entry[], tokens: readonly BookedToken[]): Finding[] {
  return entries
    .filter(({ kind }) => faultKinds.includes(kind))
    .map((entry) => ({ subject: `treasury on chain ${entry.chainId}`, problem: problemOf(entry, tokens) }))
}

async function readFindings(db: Database, chain: Chain, sinceMs: number): Promise<Finding[]> {
  const faults: Entry[] = []
  let unnamed = 0
  const take = (entries: Entry[]): void => {
    const named = entries.slice(0, mostNamed - faults.length)
    faults.push(...named)
    unnamed += entries.length - named.length
  }
  const { balances } = await readBooks(db, chain, { sinceMs, kinds: faultKinds, take })
  const rest = { subject: `treasury on chain ${chain.id}`, problem: `it has over ${mostNamed} differences` }
  return [...findingsIn(faults, balances), ...(unnamed > 0 ? [rest] : [])]
}

/** Holds the treasury's real balances against its books, and names all that left it without Belay or the owner. */
export async function auditBooks({ db, chains }: BooksDeps, { sinceMs = 0 }: AuditOptions = {}): Promise<Finding[]> {
  // Blocks are dated in whole seconds.
  const since = Math.floor(sinceMs / 1000) * 1000
  const audits = [...chains.values()].map((chain) =>
    orUnchecked(`treasury on chain ${chain.id}`, () => readFindings(db, chain, since)),
  )
  return (await Promise.all(audits)).flat()
}
