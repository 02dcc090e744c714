import { mountDocs } from '../../http/docs/routes.ts'
import { mountIntentApi } from '../../http/intent-api/routes.ts'
import { createWatcher } from '../../http/intent-api/watch.ts'
import { auditWithdrawals } from '../../settlement/app-fees/audit.ts'
import { withdrawalsDuty } from '../../settlement/app-fees/follow.ts'
import { forgottenPayoutsDuty } from '../../settlement/app-fees/forgotten.ts'
import type { Core } from './core.ts'
import type { Feature } from './feature.ts'

export function intentApiFeature(core: Core): Feature {
  const { db, chains, log } = core
  return {
    api(app) {
      mountIntentApi(app, { ...core, watch: createWatcher(db, core.draining, log) }, core.authenticate)
      mountDocs(app)
    },
    duties: [withdrawalsDuty(core), forgottenPayoutsDuty(core)],
    audit: () => auditWithdrawals(db, chains),
  }
}
