import { Command, Option } from 'commander'
import { createLogger } from '../../runtime/log.ts'
import { databaseUrl, loadConfig, loadKeys } from '../settings.ts'
import { shutdownRequested } from '../shutdown.ts'
import { type Role, roles, startServer } from '../wiring/server.ts'

async function serve(options: { config: string; role: Role }): Promise<void> {
  const shutdown = shutdownRequested()
  const config = loadConfig(options.config)
  const log = createLogger(config.logLevel)
  const server = await startServer({ config, databaseUrl: databaseUrl(), keys: loadKeys(), log, role: options.role })
  console.log(`Listening on ${server.url}`)
  await shutdown
  await server.stop()
}

export const serveCommand = new Command('serve')
  .description('Run the server')
  .option('-c, --config <file>', 'the config file', 'belay.jsonc')
  .addOption(new Option('--role <role>', 'serve requests, do the work, or both').choices(roles).default('both'))
  .action(serve)
