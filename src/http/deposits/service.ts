import { type Context, Hono } from 'hono'
import { asBelayError, type BelayError } from '../../domain/errors.ts'
import { admitByKey } from '../admission.ts'
import type { App, AppEnv } from '../app.ts'
import { type Authenticate, bearerToken } from '../auth.ts'
import type { Issue } from '../body.ts'
import { type HttpOperation, mountOperations } from '../operation.ts'
import { messageWithField, retryHeaders, statusByCode } from '../status.ts'

export const servicePrefix = '/deposit-processor'

/** A bearer token wins over `x-api-key`. */
function apiKeyOf(c: Context): string | undefined {
  return bearerToken(c) ?? c.req.header('x-api-key')
}

/** The service spells a path as a list of keys. */
function pathOf(field: string): (string | number)[] {
  return [...field.matchAll(/\[(\d+)\]|[^.[\]]+/g)].map(([key, index]) => (index === undefined ? key : Number(index)))
}

function envelopeOf(error: BelayError): object {
  const { serviceCode, issues } = error.context as { serviceCode?: string; issues?: Issue[] }
  const details = (issues ?? [{ field: error.field, message: error.message }]).map(({ field, message }) => ({
    message,
    path: field ? pathOf(field) : undefined,
    code: serviceCode ?? error.code,
  }))
  return { error: messageWithField(error), code: serviceCode, details }
}

/** An app whose errors have the deposit service's shape. `context.serviceCode` and `context.status` override the defaults. */
export function serviceApp(): App {
  return new Hono<AppEnv>({ strict: false }).onError((thrown, c) => {
    const error = asBelayError(thrown)
    if (!error) return c.json({ error: 'An internal error occurred.' }, 500)
    const status = (error.context.status as 400 | undefined) ?? statusByCode[error.code]
    return c.json(envelopeOf(error), status, retryHeaders(error))
  })
}

export function serviceApi<Deps>(operations: HttpOperation<Deps>[], deps: Deps, authenticate: Authenticate): App {
  return mountOperations(serviceApp(), operations, { deps, admit: admitByKey(authenticate, apiKeyOf) })
}

/** Also at the root, where a path that an earlier feature serves stays that feature's. */
export function mountService(app: App, service: App): void {
  app.route(servicePrefix, service).route('/', service)
}
