import { setTimeout as sleep } from 'node:timers/promises'
import { pause } from '../../src/runtime/loop.ts'
import { type Fault, forwardThen, lagging, outage, type RpcProxy, rpcError } from '../faults/rpc-proxy.ts'
import type { Cluster } from './cluster.ts'
import type { Network } from './network.ts'
import { deepestReorg } from './profiles.ts'
import { type Random, randomStream } from './random.ts'
import { count as addTo } from './workload.ts'

export const leaseMs = 2000

type Targets = { cluster: Cluster; networks: Network[]; postgres: { halt(): Promise<void>; resume(): Promise<void> } }

const rpcErrors: Fault[] = [
  () => ({ status: 429 }),
  () => ({ status: 502, body: '<html>Bad gateway</html>' }),
  () => rpcError('internal error', -32603),
  () => 'reset',
  forwardThen('reset'),
  forwardThen({ status: 504 }),
  ({ method }) => (method === 'eth_getTransactionReceipt' ? { result: null } : undefined),
]

async function during(ms: number, proxies: RpcProxy[], fault: Fault) {
  const removals = proxies.map((proxy) => proxy.inject(fault))
  await sleep(ms)
  for (const remove of removals) remove()
}

/**
 * Harms processes, chains and RPC URLs side by side. Each kind is drawn once before any is drawn again. The seed fixes
 * the draws; where in an intent's life each lands is up to the machine.
 */
export function startFaults({ cluster, networks, postgres }: Targets, seed: number) {
  const stopper = new AbortController()
  const counts: Record<string, number> = {}
  const count = (name: string, by = 1) => addTo(counts, name, by)

  async function repeat(name: string, gapMs: number, kinds: Record<string, (random: Random) => Promise<unknown>>) {
    const random = randomStream(seed, name)
    // The first round always runs to its end, so that even a short run meets every kind.
    for (let round = 0; round === 0 || !stopper.signal.aborted; round++)
      for (const kind of random.shuffled(Object.keys(kinds))) {
        await pause(random.between(gapMs / 2, gapMs * 1.5), stopper.signal)
        if (round > 0 && stopper.signal.aborted) return
        await kinds[kind](random)
        count(kind)
      }
  }

  const noise = randomStream(seed, 'noise')
  const flaky: Fault = (call, forward) => {
    if (stopper.signal.aborted || !noise.chance(0.03)) return undefined
    count('RPC errors')
    return noise.pick(rpcErrors)(call, forward)
  }
  for (const proxy of networks.flatMap((network) => network.proxies)) proxy.inject(flaky)

  const running = Promise.all([
    repeat('processes', 3000, {
      kills: (random) => cluster.killAndRestart(cluster.leader() || random.between(1, 2)),
      async freezes() {
        const { child } = cluster.members[cluster.leader()]
        child.kill('SIGSTOP')
        await sleep(leaseMs * 1.5)
        child.kill('SIGCONT')
      },
      async 'database restarts'() {
        await postgres.halt()
        await postgres.resume()
      },
    }),
    ...networks.flatMap((network) => [
      repeat(`chain ${network.chain.id}`, 1500, {
        reorgs: async (random) => count('transactions undone', await network.reorg(random.between(1, deepestReorg))),
        'pools emptied': async () => count('transactions dropped', await network.dropPool()),
      }),
      repeat(`RPC ${network.chain.id}`, 5000, {
        'chain outages': () => during(1000, network.proxies, outage),
        'hanging URLs': () => during(1000, network.proxies.slice(0, 1), () => 'hang'),
        'lagging URLs': (random) => during(1500, [random.pick(network.proxies)], lagging(random.between(1, 3))),
      }),
    ]),
  ])
  // It is awaited in `stop`.
  running.catch(() => undefined)

  return {
    async stop() {
      stopper.abort()
      await running
      return counts
    },
  }
}
