import { lower } from '../../domain/address.ts'
import { createMetrics } from '../../http/operations/metrics/metrics.ts'
import { checkReadiness } from '../../http/operations/readiness.ts'
import { operationsRoutes } from '../../http/operations/routes.ts'
import type { Feature } from './feature.ts'
import type { Core } from './foundation.ts'
import { tracingFeature } from './tracing.ts'

export function operationsFeature(core: Core): Feature {
  const { config, keys, router } = core
  const metrics = createMetrics({ ...core, senders: keys.senders.map(({ address }) => lower(address)) })
  const tracing = tracingFeature(core)
  const access = { openAdmin: config.server.openAdmin, adminToken: keys.adminToken }

  // Every surface's quotes pass through `plan`, so timing it here keeps metrics out of the router.
  const plan = router.plan.bind(router)
  router.plan = (...args) => metrics.timeQuote(() => plan(...args))

  return {
    ...tracing,
    operations(app) {
      app.route('/', operationsRoutes({ access, readiness: () => checkReadiness(core), scrape: metrics.scrape }))
      // After the probes, whose traces would only be noise.
      tracing.operations?.(app)
    },
  }
}
