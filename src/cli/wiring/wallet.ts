import { bundlerRoutes } from '../../http/bundler/routes.ts'
import { walletRoutes } from '../../http/wallet/routes.ts'
import type { WalletDeps } from '../../wallet/deps.ts'
import { refillJob } from '../../wallet/refill.ts'
import { sweeperJob, trackerJob } from '../../wallet/tracker.ts'
import type { Feature } from './feature.ts'
import type { Core } from './foundation.ts'

export function walletFeature(core: Core): Feature {
  const deps: WalletDeps = { ...core, paymasterSigner: core.keys.senders[0] }
  return {
    api: (app) =>
      void app.route('/', walletRoutes(deps, core.authenticate)).route('/', bundlerRoutes(deps, core.authenticate)),
    jobs: [trackerJob(deps), sweeperJob(deps), refillJob(deps)],
  }
}
