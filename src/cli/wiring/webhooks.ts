import { deliveryDuty, retentionDuty } from '../../webhooks/duties.ts'
import type { Core } from './core.ts'
import type { Feature } from './feature.ts'

export function webhooksFeature({ db, log, config: { webhooks } }: Core): Feature {
  return {
    duties: [
      deliveryDuty({ db, log, policy: webhooks }),
      retentionDuty({ db, log, retentionDays: webhooks.retentionDays }),
    ],
  }
}
