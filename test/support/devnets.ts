import type { DevChain } from '../../src/devnet/chain.ts'
import { refreshFeeds } from '../../src/devnet/controls.ts'
import { type Devnet, type DevnetOptions, startDevnet } from '../../src/devnet/devnet.ts'
import { keepFeedsFresh } from '../../src/devnet/feed-keeper.ts'
import { connect } from '../../src/devnet/node.ts'
import { giveBack, hasPool, takeIdle } from './pool.ts'

type Seeded = Awaited<ReturnType<typeof seed>>

/** A test may reorg this deep. The seed's own last blocks will not do, as anvil forgets the states of old blocks. */
const cushionBlocks = 32

async function markSeeded(chain: DevChain) {
  const node = connect(chain.rpcUrl)
  const [head, next] = await Promise.all([node.getBlock(), node.getBlock({ blockTag: 'pending' })])
  return { chain, hash: head.hash, gasLimit: next.gasLimit, baseFee: next.baseFeePerGas, id: await node.snapshot() }
}

async function seed(options: DevnetOptions) {
  const devnet = await startDevnet({ ...options, feedHeartbeatSeconds: Number.POSITIVE_INFINITY })
  return { devnet, marks: await Promise.all(devnet.chains.map(markSeeded)), stop: devnet.stop }
}

/** A snapshot holds the state and the blocks. The pool, the clock, the fees and the way of mining are set apart. */
async function resetChain(mark: Seeded['marks'][number]) {
  const node = connect(mark.chain.rpcUrl)
  await node.setIntervalMining({ interval: 0 })
  await node.request({ method: 'anvil_dropAllTransactions' })
  await node.revert({ id: mark.id })
  if ((await node.getBlock()).hash !== mark.hash) throw new Error(`Chain ${mark.chain.id} did not return to its seed`)
  mark.id = await node.snapshot()
  // Tests mock Date, and a new node would start at the real time.
  const now = Math.floor((performance.timeOrigin + performance.now()) / 1000)
  await Promise.all([
    node.request({ method: 'evm_setTime', params: [now] }),
    node.setBlockGasLimit({ gasLimit: mark.gasLimit }),
    node.setNextBlockBaseFeePerGas({ baseFeePerGas: mark.baseFee }),
    node.setAutomine(true),
  ])
  await refreshFeeds(mark.chain)
  await node.mine({ blocks: cushionBlocks })
  await node.setNextBlockBaseFeePerGas({ baseFeePerGas: mark.baseFee })
}

async function takeSeeded(key: string, options: DevnetOptions): Promise<Seeded> {
  const used = takeIdle<Seeded>(key)
  // New chains are reset too, so that a test meets the same chains wherever it comes in a run.
  const seeded = used ?? (await seed(options))
  try {
    await Promise.all(seeded.marks.map(resetChain))
    return seeded
  } catch (error) {
    await seeded.stop()
    if (!used) throw error
    // The last test killed a node, or reorged away its seed.
    return takeSeeded(key, options)
  }
}

/**
 * As `startDevnet`, on nodes that an earlier test may have used and that are back in their seeded state. Chains with
 * a block time, a provider or any other option of their own are started anew.
 */
export async function borrowDevnet(options: DevnetOptions = {}): Promise<Devnet> {
  const { chainIds, dearGas, ...others } = options
  if (!hasPool || Object.values(others).some((value) => value !== undefined)) return startDevnet(options)
  const key = JSON.stringify({ chainIds, dearGas })
  const seeded = await takeSeeded(key, options)
  const { devnet } = seeded
  const chains = structuredClone(devnet.chains)
  const stopKeeper = keepFeedsFresh(chains, 300, () => {})
  let stopped: Promise<void> | undefined
  return {
    ...devnet,
    chains,
    chain: (id) => chains[devnet.chains.indexOf(devnet.chain(id))],
    config: structuredClone(devnet.config),
    stop() {
      stopKeeper()
      stopped ??= giveBack(key, seeded)
      return stopped
    },
  }
}
