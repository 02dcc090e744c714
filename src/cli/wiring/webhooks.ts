import { mountService, serviceApi } from '../../http/deposits/service.ts'
import { webhookOperations } from '../../http/webhooks/operations.ts'
import { deliveryJob, retentionJob } from '../../webhooks/jobs.ts'
import type { Feature } from './feature.ts'
import type { Core } from './foundation.ts'

export function webhooksFeature({ db, log, authenticate, config: { webhooks } }: Core): Feature {
  return {
    api: (app) => mountService(app, serviceApi(webhookOperations, { db, config: webhooks }, authenticate)),
    jobs: [
      deliveryJob({ db, log, policy: webhooks }),
      retentionJob({ db, log, retentionDays: webhooks.retentionDays }),
    ],
  }
}
