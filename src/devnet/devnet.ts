import { privateKeyToAddress } from 'viem/accounts'
import { type ConfigInput, configSchema } from '../layers/config.ts'
import { deploymentPlan } from '../protocol/deploy/plan.ts'
import { type Anvil, startAnvil } from './anvil.ts'
import type { DevChain } from './chain.ts'
import { devConfig } from './config.ts'
import { openDataDir } from './data-dir.ts'
import { keepFeedsFresh } from './feed-keeper.ts'
import { anvilGas, layerTwoGas } from './gas.ts'
import { type DevKeys, devAccounts, devKeys } from './keys.ts'
import { miningFor } from './mining.ts'
import { networkById, networks } from './networks.ts'
import { type Provider, type ProviderLimits, startProvider } from './provider.ts'
import { presetPace, realisticAnvilFlags, realisticLimits } from './realistic.ts'
import { type SeededChain, seedChain } from './seed/set-up.ts'

export type DevnetOptions = {
  /** RPC ports by chain id. A chain without one gets a free port. */
  ports?: Record<number, number>
  /** Keeps the chains from one clean stop to the next start, in a subfolder `chains`. */
  dataDir?: string
  /** Seconds between blocks, for all chains or by chain id. Without it each transaction is mined at once. */
  blockTime?: number | Record<number, number>
  /** The presets' block times, depths and tiers, feeds that differ, and providers. `blockTime` and `provider` override it. */
  realistic?: boolean
  /** Has the server reach each node through a provider. `{}` only counts calls. */
  provider?: Partial<ProviderLimits>
  /** The providers' ports by chain id. */
  providerPorts?: Record<number, number>
  /** Gas at about 1 gwei, and not at an L2's price, for tests in which it must cost dollars. */
  dearGas?: boolean
  /** A subset of 8453, 42161 and 10. */
  chainIds?: readonly number[]
  /** False leaves out Belay's own contracts and the treasury's stock. */
  deployBelay?: boolean
  /** The config's `contracts`. Every version up to its newest is deployed. */
  contracts?: ConfigInput['contracts']
  /** Adds stand-ins for the contracts that the default account of Rhinestone's SDK needs. */
  sdkStandIns?: boolean
  anvilArgs?: readonly string[]
  feedHeartbeatSeconds?: number
  /** Told when a node dies or a feed refresh fails. */
  onError?(error: Error): void
}

export type Devnet = {
  chains: DevChain[]
  /** Throws if the chain was not started. */
  chain(id: number): DevChain
  /** Throws if the devnet runs without providers. */
  provider(chainId: number): Provider
  accounts: typeof devAccounts
  /** The private keys of the server's roles. */
  keys: DevKeys
  config: ConfigInput
  stop(): Promise<void>
}

export async function startDevnet(options: DevnetOptions = {}): Promise<Devnet> {
  const {
    blockTime,
    contracts,
    realistic = false,
    deployBelay = true,
    feedHeartbeatSeconds = 300,
    onError = () => {},
  } = options
  const blockTimeOf = (id: number): number | undefined =>
    (typeof blockTime === 'object' ? blockTime[id] : blockTime) ??
    (realistic ? presetPace(id).blockTimeMs / 1000 : undefined)
  const limits = realistic ? { ...realisticLimits, ...options.provider } : options.provider
  const chosen = options.chainIds ? [...new Set(options.chainIds)].map(networkById) : networks
  const gas = options.dearGas ? anvilGas : layerTwoGas
  const stopping = new AbortController()
  const timerUntil = realistic ? stopping.signal : undefined
  const plans = chosen.map((network) => ({
    network,
    realistic,
    gas,
    withSdkStandIns: options.sdkStandIns === true,
    mining: miningFor(blockTimeOf(network.id), timerUntil),
  }))

  const dataDir = options.dataDir === undefined ? undefined : openDataDir(options.dataDir)
  const nodes: Promise<Anvil>[] = []
  const providers = new Map<number, Provider>()
  let stopKeeper: (() => void) | undefined
  let stopped: Promise<void> | undefined
  const stop = (): Promise<void> => {
    stopping.abort()
    stopKeeper?.()
    stopped ??= Promise.allSettled([...nodes, ...providers.values()].map(async (part) => (await part).stop())).then(
      () => dataDir?.release(),
    )
    return stopped
  }

  try {
    const seeded = await Promise.all(
      plans.map(async (plan) => {
        const { network, mining } = plan
        const saved = dataDir?.chain(network.id)
        const node = startAnvil({
          chainId: network.id,
          port: options.ports?.[network.id] ?? 0,
          stateFile: saved?.stateFile,
          flags: realistic ? realisticAnvilFlags(network.id) : {},
          args: ['--accounts', '1', ...mining.anvilArgs, ...(options.anvilArgs ?? [])],
          onCrash: onError,
        })
        nodes.push(node)
        return seedChain(await node, plan, saved)
      }),
    )
    const chains = seeded.map(({ chain }) => chain)
    for (const chain of limits ? chains : []) {
      const provider = await startProvider(chain.rpcUrl, { ...limits, port: options.providerPorts?.[chain.id] })
      providers.set(chain.id, provider)
      chain.providerUrl = provider.url
    }
    const config = { ...devConfig(chains, { realistic, gas, blockTimeOf }), ...(contracts && { contracts }) }
    await finishChains(seeded, config, deployBelay)
    stopKeeper = keepFeedsFresh(chains, feedHeartbeatSeconds, onError)
    return {
      chains,
      chain: (id) => withId(chains, id),
      provider: (id) => providerOf(providers, id),
      accounts: devAccounts,
      keys: devKeys,
      config,
      stop,
    }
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

function providerOf(providers: Map<number, Provider>, chainId: number): Provider {
  const provider = providers.get(chainId)
  if (!provider)
    throw new Error(`Chain ${chainId} has no provider. Start the devnet with \`realistic\` or \`provider\``)
  return provider
}

function withId<Chain extends { id: number }>(chains: Chain[], id: number): Chain {
  const chain = chains.find((candidate) => candidate.id === id)
  if (!chain) throw new Error(`Chain ${id} was not started`)
  return chain
}
