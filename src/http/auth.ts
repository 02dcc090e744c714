import type { Context } from 'hono'
import { LRUCache } from 'lru-cache'
import type { Config } from '../config/schema.ts'
import { BelayError } from '../domain/errors.ts'
import type { Caller, Scope } from '../domain/project.ts'
import { findCaller } from '../store/api-keys.ts'
import type { Reader } from '../store/database.ts'

/** Checks an API key, its scope and its rate limit. `cost` is how many requests this one counts as. */
export type Authenticate = (secret: string | undefined, scope: Scope, cost?: number) => Promise<Caller>

/** A revoked key stops working within this time. */
const callerFreshMs = 1000

export function bearerToken(c: Context): string | undefined {
  return /^bearer\s+(\S+)\s*$/i.exec(c.req.header('authorization') ?? '')?.[1]
}

function tokenBuckets(limit: { perSecond: number; burst: number }): (keyId: string, cost: number) => void {
  const buckets = new LRUCache<string, { tokens: number; at: number }>({ max: 10_000 })
  return (keyId, cost) => {
    const now = performance.now()
    const last = buckets.get(keyId) ?? { tokens: limit.burst, at: now }
    const tokens = Math.min(limit.burst, last.tokens + ((now - last.at) / 1000) * limit.perSecond)
    const missing = Math.min(cost, limit.burst) - tokens
    if (missing > 0) {
      const context = { retryAfterSeconds: Math.ceil(missing / limit.perSecond) }
      throw new BelayError('rate-limited', `This key is over its limit of ${limit.perSecond} requests a second.`, {
        context,
      })
    }
    buckets.set(keyId, { tokens: tokens - cost, at: now })
  }
}

export function createAuthenticator(db: Reader, rateLimit: Config['server']['rateLimit']): Authenticate {
  const callers = new LRUCache<string, Caller>({ max: 10_000, ttl: callerFreshMs, ttlResolution: 0 })
  const spend = rateLimit ? tokenBuckets(rateLimit) : undefined
  return async (given, scope, cost = 1) => {
    const secret = given?.trim()
    if (!secret)
      throw new BelayError('unauthenticated', 'An API key is required.', { context: { reason: 'missing-key' } })
    const cached = callers.get(secret)
    const caller = cached ?? (await findCaller(db, secret))
    if (!caller) throw new BelayError('unauthenticated', 'The API key is unknown or revoked.')
    if (!cached) callers.set(secret, caller)
    spend?.(caller.keyId, cost)
    if (!caller.scopes.includes(scope)) throw new BelayError('forbidden', `This API key lacks the ${scope} scope.`)
    return caller
  }
}
