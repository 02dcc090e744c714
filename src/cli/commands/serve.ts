import { Command, Option } from 'commander'
import { url } from '../../config/fields.ts'
import type { Config } from '../../config/schema.ts'
import { createLogger } from '../../runtime/log.ts'
import { hostOption, type ListenOptions, listenAt, portOption } from '../listening.ts'
import { isLoopback, refuseWellKnownKeys, trustedAddresses } from '../secrets/well-known.ts'
import { configOption } from '../session.ts'
import { databaseUrl, loadConfig, loadKeys } from '../settings.ts'
import { shutdownRequested } from '../shutdown.ts'
import { type Role, roles, startServer } from '../wiring/server.ts'

function tracingOf({ tracing }: Config): Config['tracing'] {
  const endpoint = tracing.endpoint ?? (process.env.OTEL_EXPORTER_OTLP_ENDPOINT?.trim() || undefined)
  if (endpoint && !url('https', 'http').safeParse(endpoint).success)
    throw new Error('OTEL_EXPORTER_OTLP_ENDPOINT must be a URL that starts with https:// or http://.')
  return { ...tracing, endpoint }
}

async function serve(options: ListenOptions & { config: string; role: Role }): Promise<void> {
  const shutdown = shutdownRequested()
  const written = loadConfig(options.config)
  const config = { ...written, server: listenAt(written.server, options), tracing: tracingOf(written) }
  const keys = loadKeys()
  refuseWellKnownKeys(config.chains, trustedAddresses(config, keys))
  const log = createLogger(config.logLevel)
  if (config.server.openAdmin && !isLoopback(config.server.host))
    log.warn('server.openAdmin is on, so anyone who reaches this server can use its admin routes')
  const server = await startServer({ config, databaseUrl: databaseUrl(), keys, log, role: options.role })
  console.log(`Listening on ${server.url}`)
  await shutdown
  await server.stop()
}

export const serveCommand = new Command('serve')
  .description('Run the server')
  .addOption(configOption())
  .addOption(hostOption())
  .addOption(portOption())
  .addOption(new Option('--role <role>', 'serve requests, do the work, or both').choices(roles).default('both'))
  .action(serve)
