import { createHash, timingSafeEqual } from 'node:crypto'
import { BelayError } from '../../domain/errors.ts'
import { type Admit, adminHolder, holdConnection } from '../admission.ts'
import { setHeader } from '../app.ts'
import { bearerToken } from '../auth.ts'

export type AdminAccess = { openAdmin: boolean; adminToken: string | undefined }

/** Digests have one length, so the comparison says nothing about the token's. */
function digest(text: string): Buffer {
  return createHash('sha256').update(text).digest()
}

/** Admits `Authorization: Bearer <admin token>`, or anyone under `openAdmin`. Without a token set, it admits nobody. */
export function admitAdmin({ openAdmin, adminToken }: AdminAccess): Admit {
  const expected = adminToken ? digest(adminToken) : undefined
  return async (c) => {
    if (openAdmin) return ''
    if (!expected) throw new BelayError('forbidden', 'Admin routes are off, because BELAY_ADMIN_TOKEN is not set.')
    if (!timingSafeEqual(digest(bearerToken(c) ?? ''), expected)) {
      setHeader(c, 'www-authenticate', 'Bearer')
      throw new BelayError('unauthenticated', 'Send the admin token as a bearer token.')
    }
    holdConnection(c, adminHolder)
    return ''
  }
}
