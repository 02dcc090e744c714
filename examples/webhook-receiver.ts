// Receives Belay's webhooks, checks them, and acts on each event once.
//
//   WEBHOOK_SECRET=whsec_… PORT=4000 npx tsx examples/webhook-receiver.ts
import { createServer, type IncomingMessage } from 'node:http'
import type { AddressInfo } from 'node:net'
// In your own project: import { … } from 'belay-orchestrator/client'
import { verifyWebhook, type WebhookEvent, WebhookVerificationError } from '../src/client/verify-webhook.ts'

const secret = process.env.WEBHOOK_SECRET ?? ''
if (!secret) {
  console.error("Set WEBHOOK_SECRET to the endpoint's secret.")
  process.exit(1)
}

const mostBodyBytes = 64 * 1024

// A real app stores the id in the same database transaction as whatever the event causes.
const handled = new Set<string>()

function describe(event: WebhookEvent): string {
  switch (event.type) {
    case 'bridge-complete':
      return `${event.data.destination.amount} of ${event.data.destination.asset} arrived for ${event.data.account}`
    case 'deposit-rejected':
    case 'bridge-failed':
      return `${event.type} with ${event.data.errorCode}`
    default:
      return event.type
  }
}

async function receive(request: IncomingMessage): Promise<number> {
  if (!(Number(request.headers['content-length']) <= mostBodyBytes)) return 413
  // The signature covers the raw bytes, so verify before any JSON parser touches them.
  const event = await verifyWebhook({ body: Buffer.concat(await request.toArray()), headers: request.headers, secret })
  if (!handled.has(event.eventId))
    console.log(`${event.test ? 'Test event' : 'Event'} ${event.eventId}: ${describe(event)}`)
  handled.add(event.eventId)
  return 204
}

const server = createServer(async (request, response) => {
  const status = await receive(request).catch((error) => (error instanceof WebhookVerificationError ? 401 : 500))
  response.writeHead(status).end()
})
server.listen(Number(process.env.PORT ?? 4000), '127.0.0.1', () => {
  console.log(`Listening on http://127.0.0.1:${(server.address() as AddressInfo).port}`)
})
