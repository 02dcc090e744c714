import { randomUUID } from 'node:crypto'
import type { HttpBindings } from '@hono/node-server'
import { type Context, Hono, type MiddlewareHandler } from 'hono'
import { routePath } from 'hono/route'
import type { Logger } from '../runtime/log.ts'
import { withPriority } from '../runtime/priority.ts'
import type { KeyHolder } from './auth.ts'
import type { Capacity } from './capacity.ts'

export type AppEnv = {
  Bindings: Partial<HttpBindings & { capacity: Capacity }>
  /** `releases` give back what the request took of a quota, once its handler has ended. */
  Variables: { traceId: string; caller?: KeyHolder; releases: (() => void)[] }
}
export type App = Hono<AppEnv>

const exposedHeaders = 'x-trace-id, x-api-version, deprecation, retry-after'

/** Sets a header on Node's own response. Going through the Fetch API's `Headers` costs more than a status read. */
export function setHeader(c: Context, name: string, value: string): void {
  const { outgoing } = (c.env ?? {}) as AppEnv['Bindings']
  if (outgoing) outgoing.appendHeader(name, value)
  else c.header(name, value, { append: true })
}

/** Credentials are never cookies, so any header may be allowed. */
function allowOrigin(c: Context, origins: readonly string[]): void {
  const allowed = origins.includes('*') ? '*' : origins.find((origin) => origin === c.req.header('origin'))
  if (allowed !== '*') setHeader(c, 'vary', 'origin')
  if (!allowed) return
  setHeader(c, 'access-control-allow-origin', allowed)
  setHeader(c, 'access-control-expose-headers', exposedHeaders)
}

function preflight(c: Context): Response {
  return c.body(null, 204, {
    'access-control-allow-methods': 'GET, POST, PUT, PATCH, DELETE',
    'access-control-allow-headers': c.req.header('access-control-request-headers') ?? '',
    'access-control-max-age': '7200',
  })
}

/** Logs the route's pattern and not the path, which may hold an API key. */
function logRequest(c: Context<AppEnv>, log: Logger, startedAt: number): void {
  const { status } = c.res
  const level = status >= 500 ? 'warn' : status >= 400 ? 'info' : 'debug'
  if (!log.isLevelEnabled(level)) return
  const facts = { traceId: c.get('traceId'), method: c.req.method, route: routePath(c), status }
  log[level](
    { ...facts, ms: Math.round(performance.now() - startedAt), err: status >= 500 ? c.error : undefined },
    'Request',
  )
}

/** What all surfaces share. Each mounts a Hono app of its own, with its own error envelope. */
export function createApp({ corsOrigins, log }: { corsOrigins: readonly string[]; log: Logger }): App {
  const everyRequest: MiddlewareHandler<AppEnv> = async (c, next) => {
    const traceId = randomUUID().replaceAll('-', '')
    const startedAt = performance.now()
    c.set('traceId', traceId)
    setHeader(c, 'x-trace-id', traceId)
    allowOrigin(c, corsOrigins)
    if (c.req.method === 'OPTIONS') return preflight(c)
    const releases: (() => void)[] = []
    c.set('releases', releases)
    try {
      await withPriority('read', next)
    } finally {
      for (const release of releases) release()
    }
    logRequest(c, log, startedAt)
  }
  return new Hono<AppEnv>({ strict: false }).use(everyRequest)
}
