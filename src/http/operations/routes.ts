import { Registry } from 'prom-client'
import { z } from 'zod'
import { type AdminAccess, admitAdmin } from '../admin/auth.ts'
import type { App } from '../app.ts'
import { healthOperation } from '../health.ts'
import { mountOperations, operationsOn } from '../operation.ts'
import { plainApp } from '../plain-app.ts'
import type { Readiness } from './readiness.ts'

type Deps = { access: AdminAccess; readiness(): Promise<Readiness>; scrape(): Promise<string> }

const operation = operationsOn<Deps>()

const operations = [
  healthOperation,
  operation({
    id: 'getReadiness',
    method: 'get',
    path: '/readyz',
    summary: 'Say whether this process can serve, and which lanes are closed',
    scope: 'public',
    reply: z.custom<Readiness>(),
    async handle({ c }, { readiness }) {
      const report = await readiness()
      return c.json(report, report.ready ? 200 : 503)
    },
  }),
  operation({
    id: 'getMetrics',
    method: 'get',
    path: '/metrics',
    summary: "Read the metrics in Prometheus's format",
    scope: 'read',
    reply: z.string(),
    handle: async ({ c }, { scrape }) =>
      c.body(await scrape(), 200, { 'content-type': Registry.PROMETHEUS_CONTENT_TYPE }),
  }),
]

export function operationsRoutes(deps: Deps): App {
  return mountOperations(plainApp(), operations, { deps, admit: admitAdmin(deps.access) })
}
