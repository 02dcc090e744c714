import { runAudit } from '../../src/cli/wiring/audit.ts'
import { devServerKeys } from '../../src/cli/wiring/dev-project.ts'
import { startServer } from '../../src/cli/wiring/server.ts'
import { configSchema } from '../../src/layers/config.ts'
import { createLogger } from '../../src/runtime/log.ts'
import { arbitrum, base } from '../support/chains.ts'
import { type Dialect, startDatabase } from '../support/databases.ts'
import { startReceiver } from '../webhooks/receiver.ts'

const today = { startServer, configSchema, devServerKeys }

/** The release's server and config, on chains that the release seeded. Today's code deploys nothing on them. */
export async function installRelease(release, dialect: Dialect, chainSettings = {}) {
  const [devnet, database, receiver] = await Promise.all([
    release.startDevnet({ chainIds: [base, arbitrum] }),
    startDatabase(dialect),
    startReceiver(),
  ])
  const chains = devnet.config.chains.map((chain) => ({ ...chain, ...chainSettings }))
  const configFile = JSON.stringify({ ...devnet.config, chains, server: { ...devnet.config.server, port: 0 } })
  const start = (code, role: string) =>
    code.startServer({
      role,
      config: code.configSchema.parse(JSON.parse(configFile)),
      databaseUrl: database.url,
      keys: code.devServerKeys(devnet),
      log: createLogger(process.env.TEST_LOG ? 'info' : 'silent'),
    })
  let server = await start(release, 'both')

  async function restart(code, role: string) {
    await server.stop()
    server = await start(code, role)
  }

  return {
    ...(await release.ensureDevProject(server.core.db, devnet)),
    receiver,
    chain: devnet.chain,
    owner: devnet.config.treasuryOwner,
    get url() {
      return server.url
    },
    get db() {
      return server.core.db
    },
    audit: () => runAudit(server.core),
    /** The release goes on taking work, and does none of it. */
    stopWorker: () => restart(release, 'api'),
    upgrade: () => restart(today, 'both'),
    async stop() {
      await server.stop()
      await Promise.all([devnet.stop(), database.stop(), receiver.stop()])
    },
  }
}

export type Installation = Awaited<ReturnType<typeof installRelease>>
