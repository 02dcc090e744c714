import { createHash, timingSafeEqual } from 'node:crypto'
import type { MiddlewareHandler } from 'hono'
import { adminHolder, holdConnection } from '../admission.ts'
import type { AppEnv } from '../app.ts'
import { bearerToken } from '../auth.ts'

export type AdminAccess = { openAdmin: boolean; adminToken: string | undefined }

/** Digests have one length, so the comparison says nothing about the token's. */
function digest(text: string): Buffer {
  return createHash('sha256').update(text).digest()
}

/** Admits `Authorization: Bearer <admin token>`, or anyone under `openAdmin`. Without a token set, it admits nobody. */
export function requireAdmin({ openAdmin, adminToken }: AdminAccess): MiddlewareHandler<AppEnv> {
  const expected = adminToken ? digest(adminToken) : undefined
  return async (c, next) => {
    if (openAdmin) return next()
    if (!expected) return c.json({ error: 'Admin routes are off, because BELAY_ADMIN_TOKEN is not set.' }, 403)
    if (!timingSafeEqual(digest(bearerToken(c) ?? ''), expected))
      return c.json({ error: 'Send the admin token as a bearer token.' }, 401, { 'www-authenticate': 'Bearer' })
    holdConnection(c, adminHolder)
    return next()
  }
}
