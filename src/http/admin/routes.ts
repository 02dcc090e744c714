import { type Context, Hono } from 'hono'
import type { Overview } from '../../console/wire.ts'
import { asBelayError } from '../../domain/errors.ts'
import type { App, AppEnv } from '../app.ts'
import { readJson } from '../body.ts'
import { messageWithField, retryHeaders, statusByCode } from '../status.ts'
import { type AdminAccess, requireAdmin } from './auth.ts'
import { listDepositRows } from './deposits.ts'
import { listIntentRows, showIntent } from './intents.ts'
import { showInventory } from './inventory.ts'
import { showPlots } from './plots.ts'
import type { AdminDeps } from './shared.ts'
import { listDeliveryRows, resendDelivery } from './webhooks.ts'

function errorResponse(error: Error, c: Context<AppEnv>): Response {
  const known = asBelayError(error)
  if (!known) return c.json({ error: `The server failed. Its log has the cause, under ${c.get('traceId')}.` }, 500)
  // The search box has no name that the reader could know.
  return c.json(
    { error: known.field === 'q' ? known.message : messageWithField(known) },
    statusByCode[known.code],
    retryHeaders(known),
  )
}

/** What the console reads and does. It sees every project. */
export function mountAdminApi(app: App, deps: AdminDeps, access: AdminAccess): void {
  const overview: Overview = {
    chains: deps.config.chains.map(({ id, name, explorerUrl }) => ({ id, name, explorerUrl })),
    needsToken: !access.openAdmin,
  }
  const api = new Hono<AppEnv>().onError(errorResponse).use(requireAdmin(access), (c, next) => {
    c.header('cache-control', 'no-store')
    return next()
  })
  api.get('/overview', (c) => c.json(overview))
  api.get('/intents', async (c) => c.json(await listIntentRows(deps, c.req.query())))
  api.get('/intents/:id', async (c) => c.json(await showIntent(deps, c.req.param('id'))))
  api.get('/inventory', async (c) => c.json(await showInventory(deps)))
  api.get('/plots', async (c) => c.json(await showPlots(deps, c.req.query())))
  api.get('/deposits', async (c) => c.json(await listDepositRows(deps, c.req.query())))
  api.get('/deliveries', async (c) => c.json(await listDeliveryRows(deps, c.req.query())))
  api.post('/deliveries/resend', async (c) => {
    await resendDelivery(deps, await readJson(c))
    return c.json({ queued: true }, 202)
  })
  app.route('/console/api', api)
}
