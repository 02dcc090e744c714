import type { DepositDeps } from '../../deposits/deps.ts'
import { BelayError } from '../../domain/errors.ts'
import type { App } from '../app.ts'
import type { Authenticate } from '../auth.ts'
import { depositsDocument } from './openapi.ts'
import { operations, unsupportedRoutes } from './operations.ts'
import { mountService, serviceApi, serviceApp, servicePrefix } from './service.ts'

function depositApi(deps: DepositDeps, authenticate: Authenticate): App {
  const service = serviceApi(operations, deps, authenticate)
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
