import { z } from 'zod'
import type { Overview } from '../../console/wire.ts'
import type { App } from '../app.ts'
import { mountOperations } from '../operation.ts'
import { plainApp } from '../plain-app.ts'
import { type AdminAccess, admitAdmin } from './auth.ts'
import { depositsOperation } from './deposits.ts'
import { intentOperation, intentsOperation } from './intents.ts'
import { inventoryOperation } from './inventory.ts'
import { plotsOperation } from './plots.ts'
import { type AdminDeps, operation } from './shared.ts'
import { deliveriesOperation, resendOperation } from './webhooks.ts'

const overviewOperation = operation({
  id: 'getOverview',
  method: 'get',
  path: '/overview',
  summary: 'Read what every page of the console needs',
  scope: 'read',
  reply: z.custom<Overview>(),
  handle: async (_, { config }) => ({
    chains: config.chains.map(({ id, name, explorerUrl }) => ({ id, name, explorerUrl })),
    needsToken: !config.server.openAdmin,
  }),
})

const operations = [
  overviewOperation,
  intentsOperation,
  intentOperation,
  inventoryOperation,
  plotsOperation,
  depositsOperation,
  deliveriesOperation,
  resendOperation,
]

/** What the console reads and does. It sees every project. */
export function mountAdminApi(app: App, deps: AdminDeps, access: AdminAccess): void {
  const api = plainApp().use((c, next) => {
    c.header('cache-control', 'no-store')
    return next()
  })
  app.route('/console/api', mountOperations(api, operations, { deps, admit: admitAdmin(access) }))
}
