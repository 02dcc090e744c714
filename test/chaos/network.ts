import type { DevChain } from '../../src/devnet/chain.ts'
import { pause } from '../../src/runtime/loop.ts'
import { startRpcProxy } from '../faults/rpc-proxy.ts'
import { nodeOf } from '../support/chains.ts'

export const blockTimeMs = 250
export const finalityDepth = 6

/** A chain with two RPC URLs. Its blocks are mined from here, so that a reorg never runs in the middle of one. */
export async function startNetwork(chain: DevChain) {
  const node = nodeOf(chain)
  const proxies = [await startRpcProxy(chain.rpcUrl), await startRpcProxy(chain.rpcUrl)]
  const stopper = new AbortController()
  const turns: (() => Promise<void>)[] = []
  let mining: Promise<void> | undefined

  async function mine() {
    await node.setAutomine(false)
    // What was set up before must lie beyond any reorg.
    await node.mine({ blocks: finalityDepth })
    while (!stopper.signal.aborted) {
      await turns.shift()?.()
      await node.mine({ blocks: 1 })
      await pause(blockTimeMs, stopper.signal)
    }
  }

  const beforeNextBlock = <Result>(work: () => Promise<Result>) =>
    new Promise<Result>((resolve, reject) => turns.push(() => work().then(resolve, reject)))

  return {
    chain,
    proxies,
    startMining() {
      mining = mine()
    },
    /** Resolves with how many transactions were undone. */
    reorg: (depth: number) =>
      beforeNextBlock(async () => {
        const head = await node.getBlockNumber()
        let undone = 0
        for (let back = 0; back < depth; back++)
          undone += await node.getBlockTransactionCount({ blockNumber: head - BigInt(back) })
        await node.request({ method: 'anvil_reorg', params: [depth, []] })
        return undone
      }),
    /** Resolves with how many transactions were dropped. */
    dropPool: () =>
      beforeNextBlock(async () => {
        const { pending, queued } = await node.getTxpoolStatus()
        await node.request({ method: 'anvil_dropAllTransactions', params: [] })
        return pending + queued
      }),
    async stop() {
      stopper.abort()
      await Promise.all([mining, ...proxies.map((proxy) => proxy.stop())])
    },
  }
}

export type Network = Awaited<ReturnType<typeof startNetwork>>
