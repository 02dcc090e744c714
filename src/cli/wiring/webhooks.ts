import { mountService } from '../../http/deposits/service.ts'
import { webhookApi } from '../../http/webhooks/routes.ts'
import { deliveryJob, retentionJob } from '../../webhooks/jobs.ts'
import type { Core } from './core.ts'
import type { Feature } from './feature.ts'

export function webhooksFeature({ db, log, authenticate, config: { webhooks } }: Core): Feature {
  return {
    api: (app) => mountService(app, webhookApi({ db, authenticate, config: webhooks })),
    jobs: [
      deliveryJob({ db, log, policy: webhooks }),
      retentionJob({ db, log, retentionDays: webhooks.retentionDays }),
    ],
  }
}
