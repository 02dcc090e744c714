import { coreAddresses } from '../../chain/deployment/core.ts'
import { walletAddresses } from '../../chain/deployment/wallet.ts'
import { walletRoutes } from '../../http/wallet/routes.ts'
import type { WalletDeps } from '../../wallet/deps.ts'
import { refillDuty } from '../../wallet/refill.ts'
import { sweeperDuty, trackerDuty } from '../../wallet/tracker.ts'
import type { Core } from './core.ts'
import type { Feature } from './feature.ts'

export function walletFeature(core: Core): Feature {
  const addresses = walletAddresses(coreAddresses(core.config.treasuryOwner))
  const deps: WalletDeps = { ...core, addresses, paymasterSigner: core.keys.senders[0] }
  return {
    api: (app) => void app.route('/', walletRoutes(deps, core.authenticate)),
    duties: [trackerDuty(deps), sweeperDuty(deps), refillDuty(deps)],
  }
}
