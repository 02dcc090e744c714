import { Hono } from 'hono'
import { Registry } from 'prom-client'
import { type AdminAccess, requireAdmin } from '../admin/auth.ts'
import type { App, AppEnv } from '../app.ts'
import type { Readiness } from './readiness.ts'

type Deps = { access: AdminAccess; readiness(): Promise<Readiness>; scrape(): Promise<string> }

export function operationsRoutes({ access, readiness, scrape }: Deps): App {
  return new Hono<AppEnv>()
    .onError((_error, c) => c.json({ error: 'Internal error' }, 500))
    .get('/healthz', (c) => c.json({ status: 'ok' }))
    .get('/readyz', async (c) => {
      const report = await readiness()
      return c.json(report, report.ready ? 200 : 503)
    })
    .get('/metrics', requireAdmin(access), async (c) =>
      c.body(await scrape(), 200, { 'content-type': Registry.PROMETHEUS_CONTENT_TYPE }),
    )
}
