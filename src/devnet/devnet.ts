import { privateKeyToAddress } from 'viem/accounts'
import { deploymentPlan } from '../chain/deployment/plan.ts'
import { type ConfigInput, configSchema } from '../config/schema.ts'
import { type Anvil, startAnvil } from './anvil.ts'
import type { DevChain } from './chain.ts'
import { devConfig } from './config.ts'
import { openDataDir } from './data-dir.ts'
import { keepFeedsFresh } from './feed-keeper.ts'
import { type DevKeys, devAccounts, devKeys } from './keys.ts'
import { miningFor } from './mining.ts'
import { networkById, networks } from './networks.ts'
import { type SeededChain, seedChain } from './seed/set-up.ts'

export type DevnetOptions = {
  /** RPC ports by chain id. A chain without one gets a free port. */
  ports?: Record<number, number>
  /** Keeps the chains from one clean stop to the next start, in a subfolder `chains`. */
  dataDir?: string
  /** Seconds between blocks, for all chains or by chain id. Without it each transaction is mined at once. */
  blockTime?: number | Record<number, number>
  /** A subset of 8453, 42161 and 10. */
  chainIds?: readonly number[]
  /** False leaves out Belay's own contracts and the treasury's stock. */
  deployBelay?: boolean
  anvilArgs?: readonly string[]
  feedHeartbeatSeconds?: number
  /** Told when a node dies or a feed refresh fails. */
  onError?(error: Error): void
}

export type Devnet = {
  chains: DevChain[]
  /** Throws if the chain was not started. */
  chain(id: number): DevChain
  accounts: typeof devAccounts
  /** The private keys of the server's roles. */
  keys: DevKeys
  config: ConfigInput
  stop(): Promise<void>
}

export async function startDevnet(options: DevnetOptions = {}): Promise<Devnet> {
  const { blockTime, deployBelay = true, feedHeartbeatSeconds = 300, onError = () => {} } = options
  const blockTimeOf = (id: number): number | undefined => (typeof blockTime === 'object' ? blockTime[id] : blockTime)
  const chosen = options.chainIds ? [...new Set(options.chainIds)].map(networkById) : networks
  const plans = chosen.map((network) => ({ network, mining: miningFor(blockTimeOf(network.id)) }))

  const dataDir = options.dataDir === undefined ? undefined : openDataDir(options.dataDir)
  const nodes: Promise<Anvil>[] = []
  let stopKeeper: (() => void) | undefined
  let stopped: Promise<void> | undefined
  const stop = (): Promise<void> => {
    stopKeeper?.()
    stopped ??= Promise.allSettled(nodes.map(async (node) => (await node).stop())).then(() => dataDir?.release())
    return stopped
  }

  try {
    const seeded = await Promise.all(
      plans.map(async ({ network, mining }) => {
        const saved = dataDir?.chain(network.id)
        const node = startAnvil({
          chainId: network.id,
          port: options.ports?.[network.id] ?? 0,
          stateFile: saved?.stateFile,
          args: ['--accounts', '1', ...mining.anvilArgs, ...(options.anvilArgs ?? [])],
          onCrash: onError,
        })
        nodes.push(node)
        return seedChain(await node, network, mining, saved)
      }),
    )
    const chains = seeded.map(({ chain }) => chain)
    const config = devConfig(chains, blockTimeOf)
    await finishChains(seeded, config, deployBelay)
    stopKeeper = keepFeedsFresh(chains, feedHeartbeatSeconds, onError)
    return { chains, chain: (id) => withId(chains, id), accounts: devAccounts, keys: devKeys, config, stop }
  } catch (error) {
    await stop()
    throw error
  }
}

/** Comes after all chains are seeded, because one chain's deployment may name addresses on the others. */
async function finishChains(seeded: SeededChain[], input: ConfigInput, deployBelay: boolean): Promise<void> {
  const config = configSchema.parse(input)
  const senders = devKeys.senders.map(privateKeyToAddress)
  await Promise.all(
    seeded.map(async ({ chain, finish }) => {
      const steps = deploymentPlan({ config, chain: withId(config.chains, chain.id), senders })
      Object.assign(chain.contracts, ...steps.map((step) => step.creates))
      await finish(deployBelay ? steps : [])
    }),
  )
}

function withId<Chain extends { id: number }>(chains: Chain[], id: number): Chain {
  const chain = chains.find((candidate) => candidate.id === id)
  if (!chain) throw new Error(`Chain ${id} was not started`)
  return chain
}
