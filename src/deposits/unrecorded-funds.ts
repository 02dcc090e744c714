import { setTimeout as sleep } from 'node:timers/promises'
import type { Chain } from '../chain/evm/chain.ts'
import { sum } from '../domain/money.ts'
import type { Finding } from '../engine/audit/finding.ts'
import type { Reader } from '../store/database.ts'
import { depositAccountsAfter } from '../store/deposits/accounts.ts'
import { readCursor } from '../store/deposits/cursors.ts'
import { type Holding, holdingsAt, isCrumb, readLedger, readsPerCall } from './detection/holdings.ts'

type Surplus = Holding & { block: number; surplus: bigint }

/** A running server needs a moment to record a payment that has only just been mined. */
const recheckMs = 1000
const quietRechecks = 3
const mostRechecks = 10

/** Deposits under way count as still there, and so do those that were recorded at a later block. */
async function withSurplus(db: Reader, chain: Chain, holdings: (Holding & { block: number })[]): Promise<Surplus[]> {
  const found: Surplus[] = []
  for (const holding of holdings) {
    const { deposits } = await readLedger(db, chain, holding, holding.block)
    const surplus = holding.held - sum(deposits.map(({ blockHash, detail }) => (blockHash ? detail.remaining : 0n)))
    if (!isCrumb(chain, holding.token, surplus)) found.push({ ...holding, surplus })
  }
  return found
}

/** Reads every deposit address's balance in every listed token, and reports what no deposit explains. */
export async function unrecordedFunds(db: Reader, chain: Chain): Promise<Finding[]> {
  const pageSize = Math.ceil(readsPerCall / chain.config.tokens.length)
  let found: Surplus[] = []
  let page = await depositAccountsAfter(db, 0, pageSize)
  for (; page.length > 0; page = await depositAccountsAfter(db, page.at(-1)?.seq ?? 0, pageSize)) {
    const { number: block } = await chain.heads.refresh()
    const addresses = page.map(({ address }) => address)
    const holdings = (await holdingsAt(chain, addresses, block)).map((holding) => ({ ...holding, block }))
    found.push(...(await withSurplus(db, chain, holdings)))
  }
  const scanVersion = async (): Promise<number | undefined> => (await readCursor(db, chain.id))?.version
  const atFirst = await scanVersion()
  for (let rechecks = 0; found.length > 0 && rechecks < mostRechecks; rechecks++) {
    if (rechecks >= quietRechecks && (await scanVersion()) === atFirst) break
    await sleep(recheckMs)
    found = await withSurplus(db, chain, found)
  }
  return found.map(({ account, token, surplus }) => ({
    subject: `deposit-account:${account}`,
    problem: `It holds ${surplus} of ${token} on chain ${chain.id} that belongs to no deposit.`,
  }))
}
