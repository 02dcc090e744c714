import { haltChain, resumeChain } from '../src/devnet/controls.ts'
import { presetPace } from '../src/devnet/realistic.ts'
import type { Database } from '../src/store/database.ts'
import { readCursor, scannedThrough } from '../src/store/deposits/cursors.ts'
import { nodeOf } from '../test/support/chains.ts'
import { until } from '../test/support/until.ts'
import type { World } from '../test/support/world.ts'

/**
 * Mines so that the blocks of the last `sinceMs` become final one by one, at the pace at which they came. The chains
 * stand still while the server scans what was skipped, so that nothing becomes final uncounted.
 */
export async function skipWait({ devnet: { chains } }: World, db: Database, sinceMs: number): Promise<void> {
  await Promise.all(
    chains.map(async (chain) => {
      const { finalityDepth, blockTimeMs } = presetPace(chain.id)
      await haltChain(chain)
      await nodeOf(chain).mine({ blocks: Math.max(1, finalityDepth - Math.ceil(sinceMs / blockTimeMs)) })
      const height = Number(await nodeOf(chain).getBlockNumber())
      await until(async () => scannedThrough(await readCursor(db, chain.id)) >= height, 'the scan to catch up')
    }),
  )
  await Promise.all(chains.map(resumeChain))
}
