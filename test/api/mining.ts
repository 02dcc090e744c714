import { findIntentState } from '../../src/store/intents.ts'
import { arbitrum, base, nodeOf } from '../support/chains.ts'
import { until } from '../support/until.ts'
import type { World } from '../support/world.ts'

type Steps = {
  /** Mines an intent's escrow on Base, and leaves it PENDING. */
  escrow(id: string): Promise<void>
  /** Mines its escrow and its fill on Arbitrum, and leaves it FILLED. */
  fill(id: string): Promise<void>
}

/** Stops Base and Arbitrum from mining while `work` runs, so that it sees each status for as long as it likes. */
export async function holdFills<Result>(world: World, work: (steps: Steps) => Promise<Result>) {
  const nodes = [base, arbitrum].map((id) => nodeOf(world.chain(id)))
  const mineUntil = async (node: (typeof nodes)[0], id: string, reached: (progress) => unknown) => {
    await until(async () => {
      if (reached((await findIntentState(world.core.db, id))?.progress)) return true
      if (Number((await node.getTxpoolStatus()).pending) > 0) await node.mine({ blocks: 1 })
    }, `a step of intent ${id}`)
  }
  const escrow = (id: string) => mineUntil(nodes[0], id, (progress) => progress.origins[0].claim)
  const fill = async (id: string) => {
    await escrow(id)
    await mineUntil(nodes[1], id, (progress) => progress.status === 'FILLED')
  }
  await Promise.all(nodes.map((node) => node.setAutomine(false)))
  try {
    return await work({ escrow, fill })
  } finally {
    for (const node of nodes) {
      await node.setAutomine(true)
      await node.mine({ blocks: 1 })
    }
  }
}
