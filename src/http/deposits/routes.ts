import type { DepositDeps } from '../../deposits/deps.ts'
import { BelayError } from '../../domain/errors.ts'
import type { App } from '../app.ts'
import type { Authenticate } from '../auth.ts'
import { parseInput, readJson } from '../body.ts'
import { depositsDocument } from './openapi.ts'
import { operations, unsupportedRoutes } from './operations.ts'
import { callerOf, mountService, serviceApp, servicePrefix } from './service.ts'

function depositApi(deps: DepositDeps, authenticate: Authenticate): App {
  const service = serviceApp()
  for (const { method, path, scope, status = 200, handle, ...schemas } of operations)
    service.on(method, path.replaceAll(/\{(\w+)\}/g, ':$1'), async (c) => {
      const projectId = scope === 'public' ? '' : (await callerOf(c, authenticate, scope)).projectId
      // Forms send an empty field for a filter that is not set.
      const query = Object.fromEntries(Object.entries(c.req.query()).filter(([, value]) => value !== ''))
      const input = {
        projectId,
        params: schemas.params ? parseInput(schemas.params, c.req.param()) : {},
        query: schemas.query ? parseInput(schemas.query, query) : {},
        body: schemas.body && parseInput(schemas.body, (await readJson(c)) ?? {}),
      }
      return c.json((await handle(input, deps)) as object, status)
    })
  for (const [path, reason] of Object.entries(unsupportedRoutes))
    service.all(path, () => {
      const context = { status: 400, serviceCode: 'NOT_SUPPORTED' }
      throw new BelayError('unsupported-option', `This route is not supported. ${reason}`, { context })
    })
  return service
}

/** Mount it after every other part of the service, as it answers for whatever is left under the prefix. */
export function mountDepositApi(app: App, deps: DepositDeps, authenticate: Authenticate): void {
  let document: object | undefined
  mountService(app, depositApi(deps, authenticate))
  const prefixedOnly = serviceApp()
    .get('/openapi.json', (c) => {
      document ??= depositsDocument()
      return c.json(document)
    })
    .all('*', () => {
      throw new BelayError('not-found', 'The deposit service has no such route.')
    })
  app.route(servicePrefix, prefixedOnly)
}
