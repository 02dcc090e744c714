import { runAudit } from '../../src/cli/wiring/audit.ts'
import { closeChains, createChains, createCore } from '../../src/cli/wiring/core.ts'
import { ensureDevProject } from '../../src/cli/wiring/dev-project.ts'
import { type ConfigInput, configSchema } from '../../src/config/schema.ts'
import { startDevnet } from '../../src/devnet/devnet.ts'
import { withDeadline } from '../../src/runtime/deadline.ts'
import { createLogger } from '../../src/runtime/log.ts'
import { openDatabase } from '../../src/store/open.ts'
import { arbitrum, base } from '../support/chains.ts'
import { startDatabase } from '../support/databases.ts'
import { until } from '../support/until.ts'
import { startCluster } from './cluster.ts'
import { leaseMs, startFaults } from './faults.ts'
import { watchMemory } from './memory.ts'
import { blockTimeMs, finalityDepth, type Network, startNetwork } from './network.ts'
import { depositWorkload } from './workloads/deposits.ts'
import { intentWorkload } from './workloads/intents.ts'

const workloads = { intents: intentWorkload, deposits: depositWorkload }

export function timeLimitMs(intents: number) {
  return 180_000 + 1000 * intents
}

function clusterConfig(config: ConfigInput, networks: Network[]): ConfigInput {
  return {
    ...config,
    server: { ...config.server, port: 0, workerLeaseMs: leaseMs },
    chains: config.chains.map((chain, index) => ({
      ...chain,
      rpcUrls: networks[index].proxies.map((proxy) => proxy.url),
      rpcTimeoutMs: 2000,
      blockTimeMs,
      finalityDepth,
      confirmationTiers: [
        { upToUsd: 100, confirmations: 1 },
        { upToUsd: 1000, confirmations: 3 },
      ],
    })),
  }
}

/** Runs every workload under faults, lets the servers finish in calm, and reports. It passed if `problems` is empty. */
export async function runChaos({ seed, intents }: { seed: number; intents: number }) {
  const startedAt = Date.now()
  const cleanUps: (() => unknown)[] = []
  const started = <Part extends { stop(): unknown }>(part: Part) => {
    cleanUps.push(() => part.stop())
    return part
  }

  async function run(late: AbortSignal) {
    const log = createLogger('silent')
    const devnet = started(await startDevnet({ chainIds: [base, arbitrum], feedHeartbeatSeconds: 86_400 }))
    const database = started(await startDatabase('postgres'))
    const db = await openDatabase(database.url, { log })
    cleanUps.push(() => db.close())
    const { apiKey } = await ensureDevProject(db, devnet)
    const loads = []
    for (const [name, make] of Object.entries(workloads))
      loads.push({ name, ...(await make({ devnet, db, apiKey, seed, size: intents, late })) })

    const networks = (await Promise.all(devnet.chains.map(startNetwork))).map(started)
    for (const network of networks) network.startMining()
    const input = clusterConfig(devnet.config, networks)
    const cluster = started(await startCluster(input, database.url))
    const judgeMemory = watchMemory(cluster)
    const faults = started(startFaults({ cluster, networks, postgres: database.postgres }, seed))
    await Promise.all(loads.map((load) => load.drive(cluster.apiUrls)))
    const faultCounts = await faults.stop()
    const allFinished = async () => (await Promise.all(loads.map((load) => load.isFinished()))).every(Boolean)
    const finished = await until(() => allFinished().catch(() => false), 'the work to end', 90_000).catch(() => false)

    const { problems, ...memory } = judgeMemory({ isLongRun: intents >= 500 })
    if (!finished) problems.push('Work was left unfinished')
    const outcomes = {}
    for (const load of loads) {
      const verdict = await load.verify()
      outcomes[load.name] = verdict.counts
      problems.push(...verdict.problems)
    }
    const config = configSchema.parse(input)
    const chains = createChains(config, log)
    cleanUps.push(() => closeChains(chains))
    const findings = await runAudit(createCore({ config, db, chains, keys: { senders: [], attesters: [] }, log }, late))
    problems.push(...findings.map(({ subject, problem }) => `Audit: ${subject}: ${problem}`), ...cluster.crashes)
    const seconds = Math.round((Date.now() - startedAt) / 1000)
    return { seed, seconds, outcomes, faults: faultCounts, alerts: cluster.alerts, memory, problems }
  }

  try {
    return await withDeadline(timeLimitMs(intents), run, () => new Error('The run passed its time limit'))
  } finally {
    for (const cleanUp of cleanUps.toReversed()) await Promise.allSettled([cleanUp()])
  }
}
