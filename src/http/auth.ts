import type { Context } from 'hono'
import { LRUCache } from 'lru-cache'
import type { Config } from '../config/schema.ts'
import { BelayError } from '../domain/errors.ts'
import type { Caller, Scope } from '../domain/project.ts'
import { actFor } from '../runtime/priority.ts'
import { findCaller } from '../store/api-keys.ts'
import type { Reader } from '../store/database.ts'

/** A caller whose key has passed. */
export type KeyHolder = Caller & {
  /** Makes this request count as `count` requests in all, or refuses it. */
  countAs(count: number): void
  /** Counts work that is already done against the key's later requests. */
  charge(cost: number): void
}

/** Checks an API key, its rate limit and, if one is given, its scope. */
export type Authenticate = (secret: string | undefined, scope?: Scope) => Promise<KeyHolder>

/** A revoked key stops working within this time. */
const callerFreshMs = 1000

export function bearerToken(c: Context): string | undefined {
  return /^bearer\s+(\S+)\s*$/i.exec(c.req.header('authorization') ?? '')?.[1]
}

export function requireScope(caller: Caller, scope: Scope): void {
  if (!caller.scopes.includes(scope)) throw new BelayError('forbidden', `This API key lacks the ${scope} scope.`)
}

/** Takes `cost` tokens from a key's bucket, provided that it has `needed` of them. It may leave the bucket in debt. */
type Spend = (keyId: string, cost: number, needed: number) => void

function tokenBuckets(limit: { perSecond: number; burst: number }): Spend {
  const buckets = new LRUCache<string, { tokens: number; at: number }>({ max: 10_000 })
  return (keyId, cost, needed) => {
    const now = performance.now()
    const last = buckets.get(keyId) ?? { tokens: limit.burst, at: now }
    const tokens = Math.min(limit.burst, last.tokens + ((now - last.at) / 1000) * limit.perSecond)
    if (tokens < needed) {
      const context = { retryAfterSeconds: Math.ceil((needed - tokens) / limit.perSecond) }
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
  const burst = rateLimit ? rateLimit.burst : 0
  return async (given, scope) => {
    const secret = given?.trim()
    if (!secret)
      throw new BelayError('unauthenticated', 'An API key is required.', { context: { reason: 'missing-key' } })
    const cached = callers.get(secret)
    const caller = cached ?? (await findCaller(db, secret))
    if (!caller) throw new BelayError('unauthenticated', 'The API key is unknown or revoked.')
    if (!cached) callers.set(secret, caller)
    spend?.(caller.keyId, 1, 1)
    if (scope) requireScope(caller, scope)
    actFor(caller.projectId)
    return {
      ...caller,
      countAs: (count) => spend?.(caller.keyId, count - 1, Math.min(count, burst) - 1),
      charge: (cost) => spend?.(caller.keyId, cost, -Infinity),
    }
  }
}
