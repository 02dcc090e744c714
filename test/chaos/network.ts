import type { DevChain } from '../../src/devnet/chain.ts'
import { startProvider } from '../../src/devnet/provider.ts'
import { pause } from '../../src/runtime/loop.ts'
import { startRpcProxy } from '../faults/rpc-proxy.ts'
import { nodeOf } from '../support/chains.ts'
import { deepestReorg, type Profile } from './profiles.ts'

/** A chain with two RPC URLs. Its blocks are mined from here, so that a reorg never runs in the middle of one. */
export async function startNetwork(
  chain: DevChain,
  { paceOf, limits, skipEveryMs = Number.POSITIVE_INFINITY }: Profile,
) {
  const { blockTimeMs, finalityDepth } = paceOf(chain.id)
  const node = nodeOf(chain)
  const proxies = [await startRpcProxy(chain.rpcUrl), await startRpcProxy(chain.rpcUrl)]
  const providers = limits ? await Promise.all(proxies.map((proxy) => startProvider(proxy.url, limits))) : []
  const stopper = new AbortController()
  const turns: (() => Promise<void>)[] = []
  let mining: Promise<void> | undefined

  async function mine() {
    await node.setAutomine(false)
    // What was set up before must lie beyond any reorg.
    await node.mine({ blocks: deepestReorg + 1 })
    let skipAt = Date.now() + skipEveryMs
    while (!stopper.signal.aborted) {
      await turns.shift()?.()
      const skips = Date.now() >= skipAt
      if (skips) skipAt = Date.now() + skipEveryMs
      await node.mine({ blocks: skips ? finalityDepth : 1 })
      await pause(blockTimeMs, stopper.signal)
    }
  }

  const beforeNextBlock = <Result>(work: () => Promise<Result>) =>
    new Promise<Result>((resolve, reject) => turns.push(() => work().then(resolve, reject)))

  return {
    chain,
    proxies,
    providers,
    urls: (limits ? providers : proxies).map(({ url }) => url),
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
      await Promise.all([mining, ...[...providers, ...proxies].map((part) => part.stop())])
    },
  }
}

export type Network = Awaited<ReturnType<typeof startNetwork>>
