import { ensureDevProject } from '../../src/cli/wiring/dev-project.ts'
import { startDevnet } from '../../src/devnet/devnet.ts'
import { newestVersion } from '../../src/domain/contract-version.ts'
import { type ConfigInput, configSchema } from '../../src/layers/config.ts'
import { withDeadline } from '../../src/runtime/deadline.ts'
import { createLogger } from '../../src/runtime/log.ts'
import { createApiKey } from '../../src/store/api-keys.ts'
import { scanUnfinished } from '../../src/store/intents.ts'
import { openDatabase } from '../../src/store/open.ts'
import { createProject } from '../../src/store/projects.ts'
import { newFolder } from '../cli/folder.ts'
import { arbitrum, base, nodeOf } from '../support/chains.ts'
import { startDatabase } from '../support/databases.ts'
import { devKeysEnv } from '../support/process.ts'
import { until } from '../support/until.ts'
import { judgeBooks, judgeBudgets, starveKeys } from './books.ts'
import { type Cluster, startCluster } from './cluster.ts'
import { leaseMs, startFaults } from './faults.ts'
import { watchMemory } from './memory.ts'
import { type Network, startNetwork } from './network.ts'
import { type Profile, quickProfile } from './profiles.ts'
import { backUp, recover } from './restore.ts'
import { startWallets } from './wallets.ts'
import type { Wave } from './workload.ts'
import { depositWorkload } from './workloads/deposits.ts'
import { dustWorkload } from './workloads/dust.ts'
import { hostileWorkload } from './workloads/hostile.ts'
import { intentWorkload } from './workloads/intents.ts'
import { traderWorkload } from './workloads/traders.ts'

const workloads = {
  intents: intentWorkload,
  deposits: depositWorkload,
  traders: traderWorkload,
  hostile: hostileWorkload,
  dust: dustWorkload,
}

export function timeLimitMs(intents: number, profile = quickProfile) {
  return profile.runMs + 1000 * intents
}

function clusterConfig(config: ConfigInput, networks: Network[], profile: Profile): ConfigInput {
  return {
    ...config,
    server: { ...config.server, port: 0, workerLeaseMs: leaseMs },
    chains: config.chains.map((chain, index) => ({
      ...chain,
      rpcUrls: networks[index].urls,
      rpcTimeoutMs: 2000,
      ...profile.paceOf(chain.id),
    })),
  }
}

type Options = { seed: number; intents: number; profile?: Profile; onProgress?(line: string): void }

/** Runs every workload under faults, restores an older database, and reports. It passed if `problems` is empty. */
export async function runChaos({ seed, intents, profile = quickProfile, onProgress }: Options) {
  const startedAt = Date.now()
  const cleanUps: (() => unknown)[] = []
  const started = <Part extends { stop(): unknown }>(part: Part) => {
    cleanUps.push(() => part.stop())
    return part
  }

  const elapsed = () => Math.round((Date.now() - startedAt) / 1000)
  const reached = (stage: string) => onProgress?.(`${elapsed()} s: ${stage}`)

  async function run(late: AbortSignal) {
    const log = createLogger('silent')
    const { realistic } = profile
    // With dear gas the keys run dry, and a payer who burns gas costs dollars.
    const devnet = started(
      await startDevnet({
        chainIds: [base, arbitrum],
        realistic,
        dearGas: true,
        feedHeartbeatSeconds: 86_400,
        contracts: { newest: newestVersion },
      }),
    )
    for (const chain of devnet.chains) await nodeOf(chain).setAutomine(true)
    const database = started(await startDatabase('postgres'))
    const db = await openDatabase(database.url, { log })
    cleanUps.push(() => db.close())
    const { id: projectId } = await createProject(db, { name: 'hostile' })
    const apiKeys = {
      honest: (await ensureDevProject(db, devnet)).apiKey,
      hostile: (await createApiKey(db, { projectId })).secret,
    }
    const wallets = started(startWallets())
    let cluster: Cluster
    const setting = {
      devnet,
      profile,
      db,
      apiKeys,
      apiUrls: () => cluster.apiUrls(),
      wallets,
      seed,
      size: intents,
      late,
    }
    const loads = []
    for (const [name, make] of Object.entries(workloads)) loads.push({ name, ...(await make(setting)) })
    await starveKeys(devnet)

    const networks = (await Promise.all(devnet.chains.map((chain) => startNetwork(chain, profile)))).map(started)
    for (const network of networks) network.startMining()
    const input = clusterConfig(devnet.config, networks, profile)
    const config = configSchema.parse(input)
    const operator = newFolder({ ...devKeysEnv, DATABASE_URL: database.url })
    cleanUps.push(operator.remove)
    operator.write('belay.jsonc', JSON.stringify(input))
    cluster = started(await startCluster(input, database.url))
    const judgeMemory = watchMemory(cluster)

    const problems: string[] = []
    const send = (wave: Wave) => Promise.all(loads.map((load) => load.wave?.(wave)))
    async function finish(when: string) {
      const asked = () => Promise.all([wallets.areMined(), ...loads.map((load) => load.isFinished?.() ?? true)])
      const allFinished = async () => (await asked().catch(() => [false])).every(Boolean)
      await until(allFinished, 'the work to end', profile.finishMs).catch(() =>
        problems.push(`Work was left unfinished ${when}`),
      )
      reached(`work ended ${when}`)
    }

    const faults = started(startFaults({ cluster, networks, postgres: database.postgres }, seed))
    reached('set up')
    await Promise.all(loads.map((load) => load.drive().then(() => reached(`${load.name} sent`))))
    const faultCounts = await faults.stop()
    reached('faults over')

    await send('backed-up')
    const backup = await backUp(database.url)
    await send('forgotten')
    await finish('before the restore')
    const { problems: memoryProblems, ...memory } = judgeMemory({ isLongRun: intents >= 500 })
    const budgets = await judgeBudgets(db, config)
    await send('interrupted')
    await cluster.stop()
    await backup.restore()
    for (const load of loads) load.restored?.()
    const recovery = await recover(operator, devnet, async () => {
      await cluster.startAgain()
      await finish('after the restore')
    })
    await finish('after the recovery')
    await until(async () => (await scanUnfinished(db)).size === 0, 'every intent to end', profile.finishMs).catch(() =>
      problems.push('Intents were left open'),
    )

    reached('all intents ended')
    const outcomes = {}
    for (const load of loads) {
      const verdict = await load.verify()
      outcomes[load.name] = verdict.counts
      problems.push(...verdict.problems)
    }
    const books = await judgeBooks(operator, devnet, config)
    problems.push(...memoryProblems, ...budgets.problems, ...recovery.problems, ...books.problems, ...cluster.crashes)
    const overlaps = cluster.overlaps()
    if (overlaps === 0) problems.push('No two workers advanced intents at once')
    return {
      seed,
      overlaps,
      seconds: elapsed(),
      outcomes,
      faults: faultCounts,
      providers: networks.flatMap(({ chain, providers }) =>
        providers.map((provider) => ({ chainId: chain.id, calls: provider.count(), refused: provider.refused() })),
      ),
      recovered: recovery.counts,
      unpaidGas: budgets.counts,
      books: books.assets,
      alerts: cluster.alerts,
      memory,
      problems,
    }
  }

  try {
    return await withDeadline(timeLimitMs(intents, profile), run, () => new Error('The run passed its time limit'))
  } finally {
    for (const cleanUp of cleanUps.toReversed()) await Promise.allSettled([cleanUp()])
  }
}
