import { mountIntentApi } from '../../http/intent-api/routes.ts'
import { createWatcher } from '../../http/intent-api/watch.ts'
import type { Core } from './core.ts'
import type { Feature } from './feature.ts'

export function intentApiFeature(core: Core): Feature {
  const { db, log } = core
  return {
    api(app) {
      mountIntentApi(app, { ...core, watch: createWatcher(db, core.draining, log) }, core.authenticate)
    },
  }
}
