import { Command } from 'commander'
import { createApp } from '../../http/app.ts'
import { attesterRoutes } from '../../http/attester/routes.ts'
import { listen } from '../../http/listen.ts'
import { createLogger } from '../../runtime/log.ts'
import { witnessFill } from '../../settlement/attestation/witness.ts'
import { loadConfig, loadKeys } from '../settings.ts'
import { shutdownRequested } from '../shutdown.ts'
import { closeChains, createChains, verifyChainIds } from '../wiring/core.ts'

async function attest(options: { config: string }): Promise<void> {
  const shutdown = shutdownRequested()
  const config = loadConfig(options.config)
  const [account] = loadKeys().attesters
  if (!account) throw new Error('Set BELAY_ATTESTER_KEY.')
  const log = createLogger(config.logLevel)
  const chains = createChains(config, log)
  try {
    await verifyChainIds(chains)
    const app = createApp({ corsOrigins: [], log }).route(
      '/',
      attesterRoutes((request) => witnessFill(chains, account, request)),
    )
    const listener = await listen(app, config.server)
    console.log(`Listening on ${listener.url}`)
    await shutdown
    await listener.close()
  } finally {
    await closeChains(chains)
  }
}

export const attesterCommand = new Command('attester')
  .description('Run an independent attester, which signs only fills that its own nodes show at depth')
  .option('-c, --config <file>', 'the config file', 'belay.jsonc')
  .action(attest)
