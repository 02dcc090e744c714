import { mountDocs } from '../../http/docs/routes.ts'
import { mountIntentApi } from '../../http/intent-api/routes.ts'
import { createWatcher } from '../../http/intent-api/watch.ts'
import { auditWithdrawals } from '../../treasury/app-fees/audit.ts'
import { withdrawalsJob } from '../../treasury/app-fees/follow.ts'
import { forgottenPayoutsJob } from '../../treasury/app-fees/forgotten.ts'
import type { Feature } from './feature.ts'
import type { Core } from './foundation.ts'

export function intentApiFeature(core: Core): Feature {
  const { db, chains, log } = core
  return {
    api(app) {
      mountIntentApi(app, { ...core, watch: createWatcher(db, core.draining, log) }, core.authenticate)
      mountDocs(app)
    },
    jobs: [withdrawalsJob(core), forgottenPayoutsJob(core)],
    audit: () => auditWithdrawals(db, chains),
  }
}
