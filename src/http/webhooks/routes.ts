import type { Context } from 'hono'
import type { Config } from '../../config/schema.ts'
import { BelayError } from '../../domain/errors.ts'
import type { Scope } from '../../domain/project.ts'
import type { Database } from '../../store/database.ts'
import { createEndpoint, findEndpoint, listEndpoints, ownEndpoint } from '../../store/webhooks/endpoints.ts'
import { listEvents, resendEvent } from '../../store/webhooks/event-log.ts'
import { checkWebhookUrl } from '../../webhooks/address-guard.ts'
import { newKeys, removeEndpoint, rotateKeys, sendTestEvent, updateEndpoint } from '../../webhooks/manage.ts'
import { publicKeysOf } from '../../webhooks/signing.ts'
import type { App } from '../app.ts'
import type { Authenticate } from '../auth.ts'
import { parseInput, readJson } from '../body.ts'
import { callerOf, serviceApp } from '../deposits/service.ts'
import * as schemas from './schemas.ts'
import { endpointView, eventView } from './views.ts'

export type WebhookApiDeps = { db: Database; authenticate: Authenticate; config: Config['webhooks'] }

export function webhookApi({ db, authenticate, config }: WebhookApiDeps): App {
  const app = serviceApp()
  const projectOf = async (c: Context, scope: Scope): Promise<string> =>
    (await callerOf(c, authenticate, scope)).projectId
  const endpointOf = async (c: Context, scope: Scope): Promise<{ projectId: string; id: string }> => ({
    projectId: await projectOf(c, scope),
    ...parseInput(schemas.endpointParams, c.req.param()),
  })
  const bodyOf = async (c: Context): Promise<unknown> => (await readJson(c)) ?? {}

  app.get('/webhooks/events', async (c) => {
    const projectId = await projectOf(c, 'read')
    const given = Object.entries(c.req.query()).filter(([, value]) => value !== '')
    const { cursor, type, ...query } = parseInput(schemas.eventsQuery, Object.fromEntries(given))
    // A type of the hosted service that never occurs here.
    if (type === 'onramp-order') return c.json({ events: [], nextCursor: null })
    const { events, next } = await listEvents(db, { ...query, projectId, type, before: cursor })
    return c.json({ events: events.map(eventView), nextCursor: next === undefined ? null : String(next) })
  })

  app.post('/webhooks/events/:id/resend', async (c) => {
    const projectId = await projectOf(c, 'write')
    const { id: eventId } = parseInput(schemas.eventParams, c.req.param())
    const { endpointId } = parseInput(schemas.resendBody, await bodyOf(c))
    const { status, attempts } = await resendEvent(db, { eventId, projectId, endpointId })
    return c.json({ message: 'The event is queued again.', eventId: String(eventId), status, attempts })
  })

  app.post('/webhooks/test', async (c) => {
    const projectId = await projectOf(c, 'write')
    const eventId = await sendTestEvent(db, { projectId, ...parseInput(schemas.testBody, await bodyOf(c)) })
    return c.json({ message: 'A test event is queued.', eventId: String(eventId) })
  })

  app.get('/webhooks/endpoints', async (c) =>
    c.json({ endpoints: (await listEndpoints(db, await projectOf(c, 'read'))).map(endpointView) }),
  )

  app.post('/webhooks/endpoints', async (c) => {
    const projectId = await projectOf(c, 'write')
    const { url, filter, signing } = parseInput(schemas.createEndpointBody, await bodyOf(c))
    const settings = { projectId, url: checkWebhookUrl(url, config, 'url'), filter, keys: newKeys(signing) }
    const endpoint = await createEndpoint(db, settings, config.maxEndpoints)
    return c.json({ ...endpointView(endpoint), secret: endpoint.keys.secret }, 201)
  })

  app.get('/webhooks/endpoints/:id', async (c) => {
    const { projectId, id } = await endpointOf(c, 'read')
    return c.json(endpointView(await ownEndpoint(db, projectId, id)))
  })

  app.patch('/webhooks/endpoints/:id', async (c) => {
    const endpoint = await endpointOf(c, 'write')
    const { url, filter } = parseInput(schemas.updateEndpointBody, await bodyOf(c))
    const change = { ...(url !== undefined && { url: checkWebhookUrl(url, config, 'url') }), ...(filter && { filter }) }
    return c.json(endpointView(await updateEndpoint(db, endpoint, change)))
  })

  app.delete('/webhooks/endpoints/:id', async (c) => {
    await removeEndpoint(db, await endpointOf(c, 'write'))
    return c.json({ message: 'The endpoint is deleted.' })
  })

  app.post('/webhooks/endpoints/:id/rotate', async (c) => {
    const endpoint = await endpointOf(c, 'write')
    const { overlapSeconds } = parseInput(schemas.rotateBody, await bodyOf(c))
    const rotated = await rotateKeys(db, endpoint, overlapSeconds)
    return c.json({ ...endpointView(rotated), secret: rotated.keys.secret })
  })

  // Public, so that a receiver needs no API key to verify.
  app.get('/webhooks/endpoints/:id/public-keys', async (c) => {
    const endpoint = await findEndpoint(db, parseInput(schemas.endpointParams, c.req.param()).id)
    if (!endpoint?.keys.ed25519) throw new BelayError('not-found', 'No endpoint with this id signs with Ed25519.')
    return c.json({ publicKeys: publicKeysOf(endpoint, Date.now()) })
  })

  return app
}
