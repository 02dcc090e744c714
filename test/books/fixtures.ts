import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { type LocalAccount, parseUnits, zeroHash } from 'viem'
import { runTransaction } from '../../src/chain/evm/treasury.ts'
import type { DevChain } from '../../src/devnet/chain.ts'
import { treasuryCodec } from '../../src/protocol/treasury.ts'
import { bookedChains } from '../../src/store/books.ts'
import { bookkeeper } from '../../src/treasury/books/keeper.ts'
import { send } from '../support/chains.ts'
import { spawnBelay } from '../support/process.ts'
import { until } from '../support/until.ts'
import type { World } from '../support/world.ts'

export function belay(world: World, args: string[], env = {}) {
  const cwd = mkdtempSync(join(tmpdir(), 'belay-books-'))
  writeFileSync(join(cwd, 'belay.jsonc'), JSON.stringify(world.config))
  const { exited } = spawnBelay(args, { cwd, env: { DATABASE_URL: world.database.url, ...env } })
  return exited.finally(() => rmSync(cwd, { recursive: true }))
}

export function booksOpen({ core }: World) {
  return until(async () => (await bookedChains(core.db)).length === core.chains.size, 'the books to open')
}

/** What the worker does once a minute. Each keeper remembers its counts. */
export function keeperOf({ core: { db, chains, log } }: World) {
  const keepers = [...chains.values()].map((chain) => bookkeeper({ db, chain, log }))
  return () => Promise.all(keepers.map((keep) => keep()))
}

/** Has the treasury make calls, behind the server's back. */
export async function runAs(chain: DevChain, key: LocalAccount, calls, id = zeroHash) {
  const action = { id, gas: 400_000n, calls: calls.map((call) => ({ value: 0n, data: '0x', ...call })) }
  const { to, data, gas } = runTransaction({ treasury: chain.contracts.treasury, codec: treasuryCodec }, [action])
  return (await send(chain, key, { to, data, gas })).transactionHash
}

/** A row of the report, in base units. */
export function figuresOf({ assets }, asset: string, decimals = 18) {
  const { asset: _, ...figures } = assets.find((row) => row.asset === asset)
  return Object.fromEntries(Object.entries(figures).map(([name, text]) => [name, parseUnits(text as string, decimals)]))
}

/** The net amount of one kind of entry in one token, in base units. */
export function netOf({ details }, token: string, kind: string, decimals = 18) {
  return details
    .filter((row) => row.token === token && row.kind === kind)
    .reduce((net, row) => net + parseUnits(row.in, decimals) - parseUnits(row.out, decimals), 0n)
}
