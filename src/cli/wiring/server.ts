import { setMaxListeners } from 'node:events'
import type { Config } from '../../config/schema.ts'
import { lower } from '../../domain/address.ts'
import { createApp } from '../../http/app.ts'
import { listen } from '../../http/listen.ts'
import { alert, type Logger } from '../../runtime/log.ts'
import { carryRanksOnlyUnderLimits } from '../../runtime/priority.ts'
import type { Reader } from '../../store/database.ts'
import { openDatabase } from '../../store/open.ts'
import { checkRetired } from '../doctor/retired.ts'
import { checkSettings } from '../doctor/settings.ts'
import { closeChains, createChains, createCore, verifyChainIds } from './core.ts'
import type { Feature } from './feature.ts'
import { createFeatures } from './features.ts'
import type { Core, Keys } from './foundation.ts'

export const roles = ['both', 'api', 'worker'] as const
export type Role = (typeof roles)[number]

export type ServerOptions = {
  config: Config
  databaseUrl: string
  keys: Keys
  log: Logger
  role?: Role
  /** Mounted before the usual ones. */
  extraFeatures?(core: Core): Feature[]
}
export type Server = { url: string; core: Core; stop(): Promise<void> }

const rpcGraceMs = 2000

/** A worker without these would take payers' funds and never finish. */
function checkWorkerKeys({ attestation }: Config, keys: Keys): void {
  if (keys.senders.length === 0) throw new Error('A worker needs at least one key in BELAY_SENDER_KEYS.')
  const missing = attestation.attesters.findIndex(
    ({ address, url }) => !url && !keys.attesters.some((key) => lower(key.address) === address),
  )
  if (missing >= 0)
    throw new Error(`attestation.attesters[${missing}] has no url, and BELAY_ATTESTER_KEY is not its key.`)
}

/** Faults that stop only a part of the work, so the server starts in spite of them. */
async function reportFaults(config: Config, db: Reader, log: Logger): Promise<void> {
  for (const { status, detail, remedy } of checkSettings(config)) if (status === 'fail') log.warn({ remedy }, detail)
  for (const { status, detail, remedy } of await checkRetired(config, db))
    if (status === 'fail') alert(log, 'retired-with-open-work', { remedy }, detail)
}

function stopper(): AbortController {
  const controller = new AbortController()
  setMaxListeners(0, controller.signal)
  return controller
}

export async function startServer(options: ServerOptions): Promise<Server> {
  const { config, databaseUrl, keys, log, role = 'both', extraFeatures } = options
  // Run backwards: requests drain while the worker still runs, and the database closes last.
  const cleanUps: (() => Promise<unknown>)[] = []
  let stopped: Promise<void> | undefined
  const stop = (): Promise<void> => {
    stopped ??= (async () => {
      for (const cleanUp of cleanUps.toReversed()) await cleanUp()
    })()
    return stopped
  }
  const runUntilStop = (run: (stop: AbortSignal) => Promise<unknown>): void => {
    const controller = stopper()
    const running = run(controller.signal)
    cleanUps.push(() => {
      controller.abort()
      return running
    })
  }

  try {
    if (role !== 'api') checkWorkerKeys(config, keys)
    const db = await openDatabase(databaseUrl, { log, leaseMs: config.server.workerLeaseMs })
    cleanUps.push(() => db.close())
    const runJobs = role === 'api' ? undefined : db.becomeWorker()
    await reportFaults(config, db, log)

    carryRanksOnlyUnderLimits()
    const chains = createChains(config, log)
    cleanUps.push(() => closeChains(chains))
    await verifyChainIds(chains)
    runUntilStop((signal) => Promise.all([...chains.values()].map((chain) => chain.heads.follow(signal))))

    const draining = stopper()
    const core = createCore({ config, db, chains, keys, log }, draining.signal)
    const features = [...(extraFeatures?.(core) ?? []), ...createFeatures(core)]
    cleanUps.push(() => Promise.all(features.map((feature) => feature.close?.())))
    const app = createApp({ corsOrigins: config.server.corsOrigins, log })
    for (const feature of features) feature.operations?.(app)
    if (role !== 'worker') for (const feature of features) feature.api?.(app)
    if (runJobs)
      runUntilStop((signal) =>
        runJobs(
          features.flatMap((feature) => feature.jobs ?? []),
          signal,
        ),
      )

    // Requests have drained by now. A node that hangs must not keep the jobs from ending: their work is on disk.
    cleanUps.push(async () => void setTimeout(() => void closeChains(chains), rpcGraceMs).unref())

    const listener = await listen(app, config.server)
    cleanUps.push(() => {
      draining.abort()
      return listener.close()
    })
    return { url: listener.url, core, stop }
  } catch (error) {
    await stop()
    throw error
  }
}
