import { auditDeposits } from '../../deposits/audit.ts'
import { scannerJob } from '../../deposits/detection/scanner.ts'
import { processorJob } from '../../deposits/processing/processor.ts'
import { mountDepositApi } from '../../http/deposits/routes.ts'
import type { Feature } from './feature.ts'
import type { Core } from './foundation.ts'

export function depositsFeature(core: Core): Feature {
  return {
    api: (app) => mountDepositApi(app, core, core.authenticate),
    jobs: [processorJob(core), ...[...core.chains.values()].map((chain) => scannerJob(core, chain))],
    audit: () => auditDeposits(core),
  }
}
