import { Command } from 'commander'
import { createApp } from '../../http/app.ts'
import { attesterRoutes } from '../../http/attester/routes.ts'
import { listen } from '../../http/listen.ts'
import { attesterConfigSchema } from '../../layers/inventory/attestation/config.ts'
import { witnessFill } from '../../layers/inventory/attestation/witness.ts'
import { createLogger } from '../../runtime/log.ts'
import { hostOption, type ListenOptions, listenAt, portOption } from '../listening.ts'
import { loadAccount } from '../secrets/accounts.ts'
import { refuseWellKnownKeys } from '../secrets/well-known.ts'
import { configOption, withChains } from '../session.ts'
import { loadConfigAs } from '../settings.ts'
import { shutdownRequested } from '../shutdown.ts'

async function attest(options: ListenOptions & { config: string }): Promise<void> {
  const shutdown = shutdownRequested()
  const config = loadConfigAs(attesterConfigSchema, options.config)
  const account = loadAccount('BELAY_ATTESTER_KEY')
  if (!account) throw new Error('Set BELAY_ATTESTER_KEY.')
  refuseWellKnownKeys(config.chains, [['BELAY_ATTESTER_KEY', account.address]])
  const log = createLogger(config.logLevel)
  await withChains(config, async (chains) => {
    const routes = attesterRoutes((request) => witnessFill(chains, account, request))
    const listener = await listen(
      createApp({ corsOrigins: [], log }).route('/', routes),
      listenAt(config.server, options),
    )
    log.info({ attester: account.address }, 'Attesting')
    console.log(`Listening on ${listener.url}`)
    await shutdown
    await listener.close()
  })
}

export const attesterCommand = new Command('attester')
  .description('Run an independent attester, which signs only fills that its own nodes show at depth')
  .addOption(configOption())
  .addOption(hostOption())
  .addOption(portOption())
  .action(attest)
