import { setTimeout as sleep } from 'node:timers/promises'
import type { Chain } from '../../chain/evm/chain.ts'
import { chainUnavailable } from '../../chain/evm/rpc/errors.ts'
import type { Checkpoint, Entry } from '../../domain/books.ts'
import { checkpointsOf, type EntryFilter, postEntries, storedEntries } from '../../store/books.ts'
import type { Database } from '../../store/database.ts'
import { countTreasury } from './count.ts'
import { type Page, readPage } from './reconcile.ts'

const mostTries = 5

/** The books of a chain open with what the treasury holds now. What came before is not theirs to explain. */
export async function openBooks(db: Database, chain: Chain): Promise<void> {
  if ((await checkpointsOf(db, chain.id, 1)).length > 0) return
  const checkpoint = await countTreasury(chain)
  await postEntries(db, { newest: undefined, keepThrough: checkpoint.blockNumber, entries: [], checkpoint })
}

/** The newest stored checkpoint, and the one to read on from: the newest that is still on the chain. */
export async function lastCheckpoint(db: Database, chain: Chain): Promise<{ newest: Checkpoint; from: Checkpoint }> {
  await openBooks(db, chain)
  const stored = (await checkpointsOf(db, chain.id)) as [Checkpoint, ...Checkpoint[]]
  const [newest] = stored
  for (const from of stored) {
    const block = await chain.heads.blockAt(from.blockNumber)
    // A node that lags has no block there, which is no reorg.
    if (!block) throw chainUnavailable(chain.id)
    if (block.hash === from.blockHash) return { newest, from }
  }
  // The opening itself was undone. The books start before the reorg, and the next count gives their balances.
  const opening = stored.at(-1) as Checkpoint
  const blockNumber = Math.max(0, opening.blockNumber - chain.config.finalityDepth)
  const balances = opening.balances.map((balance) => ({ ...balance, amount: undefined }))
  return { newest, from: { ...opening, blockNumber, balances } }
}

/** A reorg or a node that lags spoils one reading, and seldom the next. */
async function patiently<Result>(chain: Chain, read: () => Promise<Result>): Promise<Result> {
  for (let tries = 1; ; tries++) {
    try {
      return await read()
    } catch (error) {
      if (tries === mostTries || chain.rpc.isDown) throw error
      await sleep(Math.min(chain.config.blockTimeMs, 1000) * tries)
    }
  }
}

export type Reading = Pick<EntryFilter, 'sinceMs' | 'kinds'> & { take(entries: Entry[]): void | Promise<void> }

export async function readStored(db: Database, through: Checkpoint, { take, ...filter }: Reading): Promise<void> {
  const { chainId, blockNumber: throughBlock } = through
  for await (const entries of storedEntries(db, { ...filter, chainId, throughBlock })) await take(entries)
}

/**
 * Hands over a chain's entries a page at a time: the stored ones, and then those of the blocks since, which it reads
 * from the chain and does not store. It gives the treasury's real balances at their end.
 */
export async function readBooks(db: Database, chain: Chain, reading: Reading): Promise<Checkpoint> {
  const { sinceMs, kinds, take } = reading
  const isWanted = (entry: Entry): boolean => entry.at >= sinceMs && (kinds?.includes(entry.kind) ?? true)
  const pageAfter = async (from: Checkpoint): Promise<Page & { from: Checkpoint; isLast: boolean }> => {
    const count = await countTreasury(chain, from)
    const page = await readPage(db, chain, from, count)
    return { ...page, from, isLast: page.checkpoint === count }
  }
  // The opening may not be final yet, so it is looked up again with each try.
  let page = await patiently(chain, async () => pageAfter((await lastCheckpoint(db, chain)).from))
  await readStored(db, page.from, reading)
  for (;;) {
    await take(page.entries.filter(isWanted))
    const { checkpoint, isLast } = page
    if (isLast) return checkpoint
    page = await patiently(chain, () => pageAfter(checkpoint))
  }
}
