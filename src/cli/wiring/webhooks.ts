import { mountService } from '../../http/deposits/service.ts'
import { webhookApi } from '../../http/webhooks/routes.ts'
import { deliveryDuty, retentionDuty } from '../../webhooks/duties.ts'
import type { Core } from './core.ts'
import type { Feature } from './feature.ts'

export function webhooksFeature({ db, log, authenticate, config: { webhooks } }: Core): Feature {
  return {
    api: (app) => mountService(app, webhookApi({ db, authenticate, config: webhooks })),
    duties: [
      deliveryDuty({ db, log, policy: webhooks }),
      retentionDuty({ db, log, retentionDays: webhooks.retentionDays }),
    ],
  }
}
