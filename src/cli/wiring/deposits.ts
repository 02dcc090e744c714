import { auditDeposits } from '../../deposits/audit.ts'
import { scannerDuty } from '../../deposits/detection/scanner.ts'
import { processorDuty } from '../../deposits/processing/processor.ts'
import { mountDepositApi } from '../../http/deposits/routes.ts'
import type { Core } from './core.ts'
import type { Feature } from './feature.ts'

export function depositsFeature(core: Core): Feature {
  return {
    api: (app) => mountDepositApi(app, core, core.authenticate),
    duties: [processorDuty(core), ...[...core.chains.values()].map((chain) => scannerDuty(core, chain))],
    audit: () => auditDeposits(core),
  }
}
