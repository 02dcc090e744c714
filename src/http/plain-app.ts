import { Hono } from 'hono'
import { asBelayError } from '../domain/errors.ts'
import type { App, AppEnv } from './app.ts'
import { messageWithField, retryHeaders, statusByCode } from './status.ts'

/** An app for the surfaces that follow no vendor. Its errors are `{ error }`, in words. */
export function plainApp(): App {
  return new Hono<AppEnv>().onError((thrown, c) => {
    const error = asBelayError(thrown)
    if (!error) return c.json({ error: `The server failed. Its log has the cause, under ${c.get('traceId')}.` }, 500)
    // The console's search box has no name that the reader could know.
    const words = error.field === 'q' ? error.message : messageWithField(error)
    return c.json({ error: words }, statusByCode[error.code], retryHeaders(error))
  })
}
