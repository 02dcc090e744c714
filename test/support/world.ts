import { devServerKeys, ensureDevProject } from '../../src/cli/wiring/dev-project.ts'
import { type ServerOptions, startServer } from '../../src/cli/wiring/server.ts'
import type { Devnet, DevnetOptions } from '../../src/devnet/devnet.ts'
import { type ConfigInput, configSchema } from '../../src/layers/config.ts'
import { createLogger } from '../../src/runtime/log.ts'
import { type Dialect, startDatabase } from './databases.ts'
import { borrowDevnet } from './devnets.ts'

export type WorldOptions = DevnetOptions & {
  dialect?: Dialect
  /** Changes the devnet's config in place before the server starts. It may deploy things first. */
  configure?(config: ConfigInput, devnet: Devnet): unknown
}

/** Real chains, a real database and the production server in this process. TEST_LOG=1 prints the server's log. */
export async function startWorld({ dialect, configure, ...devnetOptions }: WorldOptions = {}) {
  const [devnet, database] = await Promise.all([borrowDevnet(devnetOptions), startDatabase(dialect)])
  const logLines: string[] = []
  const log = createLogger('info', {
    write(line) {
      logLines.push(line)
      if (process.env.TEST_LOG) process.stderr.write(line)
    },
  })
  const config: ConfigInput = structuredClone({ ...devnet.config, server: { ...devnet.config.server, port: 0 } })
  const start = (options: Partial<ServerOptions> = {}) =>
    startServer({
      config: configSchema.parse(config),
      databaseUrl: database.url,
      keys: devServerKeys(devnet),
      log,
      ...options,
    })

  try {
    await configure?.(config, devnet)
    const server = await start()
    const world = {
      ...(await ensureDevProject(server.core.db, devnet)),
      devnet,
      database,
      /** Changes to it apply at the next `restart`. */
      config,
      logLines,
      server,
      chain: devnet.chain,
      treasury: devnet.chains[0].contracts.treasury,
      get url() {
        return world.server.url
      },
      get core() {
        return world.server.core
      },
      /** Stops the server if it still runs, and starts it again on the same database, at a new URL. */
      async restart(options?: Partial<ServerOptions>) {
        await world.server.stop()
        world.server = await start(options)
      },
      /** A further server on the same database, which the caller stops. */
      startPeer: start,
      async stop() {
        await world.server.stop()
        await Promise.all([devnet.stop(), database.stop()])
      },
    }
    return world
  } catch (error) {
    await Promise.all([devnet.stop(), database.stop()])
    throw error
  }
}

export type World = Awaited<ReturnType<typeof startWorld>>
