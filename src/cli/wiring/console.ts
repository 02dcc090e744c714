import { mountConsole } from '../../http/admin/page.ts'
import { mountAdminApi } from '../../http/admin/routes.ts'
import { loopJob } from '../../runtime/loop.ts'
import { updateRollups } from '../../store/console/rollups.ts'
import type { Feature } from './feature.ts'
import type { Core } from './foundation.ts'

const rollupEveryMs = 20_000

export function consoleFeature(core: Core): Feature {
  const { db, config, keys, log, draining } = core
  return {
    api(app) {
      mountConsole(app)
      mountAdminApi(app, core, { openAdmin: config.server.openAdmin, adminToken: keys.adminToken })
    },
    jobs: [
      loopJob({
        name: 'rollups',
        log,
        intervalMs: rollupEveryMs,
        pass: () => updateRollups(db, Date.now(), draining),
      }),
    ],
  }
}
