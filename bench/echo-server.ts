// The baseline for request rates: Hono on the same Node adapter, parsing a JSON body and sending it back.
import { serve } from '@hono/node-server'
import { Hono } from 'hono'

const app = new Hono().post('/quotes', async (c) => c.json(await c.req.json()))
serve({ fetch: app.fetch, hostname: '127.0.0.1', port: 0 }, ({ port }) => process.send?.(`http://127.0.0.1:${port}`))
process.on('disconnect', () => process.exit())
