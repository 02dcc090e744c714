import { type Context, Hono } from 'hono'
import { asBelayError, BelayError } from '../../domain/errors.ts'
import { admitByKey } from '../admission.ts'
import { type App, type AppEnv, setHeader } from '../app.ts'
import { type Authenticate, bearerToken } from '../auth.ts'
import { honoPath, serveOperation } from '../operation.ts'
import { retryHeaders, statusByCode } from '../status.ts'
import type { ApiVersion, Operation, Services } from './operation.ts'
import { findVersion, newestVersion, oldestVersion, versionError, versions } from './versions.ts'

type Env = AppEnv & { Variables: { version?: ApiVersion } }
type Endpoint = { version: ApiVersion; operation: Operation }

const versionHeader = 'x-api-version'

export function errorResponse(c: Context, version: ApiVersion, thrown: unknown): Response {
  const error = asBelayError(thrown)
  const body = version.errorBody(error, c.get('traceId'))
  return error ? c.json(body, statusByCode[error.code], retryHeaders(error)) : c.json(body, 500)
}

function announce(c: Context, version: ApiVersion): void {
  setHeader(c, versionHeader, version.id)
  if (version.deprecatedAt) setHeader(c, 'deprecation', `@${version.deprecatedAt}`)
}

/** The version that the header names if it has the path, and otherwise the oldest that does. */
function chooseEndpoint(c: Context, offered: [Endpoint, ...Endpoint[]], required: boolean): Endpoint {
  const given = c.req.header(versionHeader)
  const asked = given ? findVersion(given) : undefined
  if (given && !asked) throw versionError(versionHeader, 'The version is unknown.')
  if (!given && required) throw versionError(versionHeader, 'This server requires the header.')
  return offered.find(({ version }) => version === asked) ?? offered[0]
}

/** SDKs in JWT mode put the word `jwt` in the key's header, and their token in `Authorization`. */
function apiKeyOf(c: Context): string | undefined {
  const key = c.req.header('x-api-key')
  return key && key !== 'jwt' ? key : bearerToken(c)
}

function checkBody(body: unknown): unknown {
  if (typeof body === 'object' && body !== null && !Array.isArray(body)) return body
  throw new BelayError('invalid-request', 'The body must be a JSON object.')
}

function endpointsByRoute(): Iterable<[Endpoint, ...Endpoint[]]> {
  const routes = new Map<string, [Endpoint, ...Endpoint[]]>()
  for (const version of versions)
    for (const operation of version.operations) {
      const key = `${operation.method} ${operation.path}`
      const older = routes.get(key)
      routes.set(key, older ? [...older, { version, operation }] : [{ version, operation }])
    }
  return routes.values()
}

/** Mounts every version's operations, and answers unknown paths in the envelope of the version asked for. */
export function mountIntentApi(app: App, services: Services, authenticate: Authenticate): void {
  const surface = { deps: services, admit: admitByKey(authenticate, apiKeyOf), listsRepeats: true, checkBody }
  const api = new Hono<Env>().onError((error, c) => errorResponse(c, c.get('version') ?? newestVersion, error))

  for (const offered of endpointsByRoute()) {
    const { method, path } = offered[0].operation
    api.on(method, honoPath(path), (c) => {
      const { version, operation } = chooseEndpoint(c, offered, services.config.server.requireVersionHeader)
      c.set('version', version)
      announce(c, version)
      if (offered.length > 1) setHeader(c, 'vary', versionHeader)
      return serveOperation(c, operation, surface)
    })
  }

  app.route('/', api)
  app.notFound((c) => {
    const given = c.req.header(versionHeader)
    const version = given ? (findVersion(given) ?? newestVersion) : oldestVersion
    announce(c, version)
    return errorResponse(c, version, new BelayError('not-found', `No endpoint answers ${c.req.method} at this path.`))
  })
}
