import { randomUUID } from 'node:crypto'
import type { HttpBindings } from '@hono/node-server'
import { Hono, type MiddlewareHandler } from 'hono'
import { routePath } from 'hono/route'
import type { Logger } from '../runtime/log.ts'

export type AppEnv = { Bindings: Partial<HttpBindings>; Variables: { traceId: string } }
export type App = Hono<AppEnv>

const exposedHeaders = 'x-trace-id, x-api-version, deprecation, retry-after'

/** Credentials are never cookies, so any header may be allowed. */
function cors(origins: readonly string[]): MiddlewareHandler<AppEnv> {
  const allowsAny = origins.includes('*')
  return async (c, next) => {
    const origin = c.req.header('origin')
    if (!allowsAny) c.header('vary', 'origin')
    if (allowsAny || (origin && origins.includes(origin))) {
      c.header('access-control-allow-origin', allowsAny ? '*' : origin)
      c.header('access-control-expose-headers', exposedHeaders)
    }
    if (c.req.method !== 'OPTIONS') return next()
    return c.body(null, 204, {
      'access-control-allow-methods': 'GET, POST, PUT, PATCH, DELETE',
      'access-control-allow-headers': c.req.header('access-control-request-headers') ?? '',
      'access-control-max-age': '7200',
    })
  }
}

/** Logs the route's pattern and not the path, which may hold an API key. */
function trace(log: Logger): MiddlewareHandler<AppEnv> {
  return async (c, next) => {
    const traceId = randomUUID().replaceAll('-', '')
    const startedAt = performance.now()
    c.set('traceId', traceId)
    c.header('x-trace-id', traceId)
    await next()
    const { status } = c.res
    const level = status >= 500 ? 'warn' : status >= 400 ? 'info' : 'debug'
    if (!log.isLevelEnabled(level)) return
    const ms = Math.round(performance.now() - startedAt)
    log[level](
      { traceId, method: c.req.method, route: routePath(c), status, ms, err: status >= 500 ? c.error : undefined },
      'Request',
    )
  }
}

/** What all surfaces share. Each mounts a Hono app of its own, with its own error envelope. */
export function createApp(options: { corsOrigins: readonly string[]; log: Logger }): App {
  return new Hono<AppEnv>({ strict: false }).use(trace(options.log), cors(options.corsOrigins))
}
