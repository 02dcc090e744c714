import { once } from 'node:events'
import { createServer, type IncomingHttpHeaders, type ServerResponse } from 'node:http'
import type { AddressInfo } from 'node:net'
import type { WebhookEvent } from '../../src/domain/events.ts'

export type Received = { path: string; headers: Record<string, string>; raw: Buffer; event: WebhookEvent }
/** A status to answer with, or nothing to leave the response to the function (which may never end it). */
export type Answer = (request: Received, response: ServerResponse) => number | undefined | Promise<number | undefined>

/** A real HTTP receiver on loopback. It answers 200 until `answer` is replaced. */
export async function startReceiver() {
  const server = createServer(async (request, response) => {
    const chunks: Buffer[] = await request.toArray().catch(() => [])
    if (chunks.length === 0) return void response.destroy()
    const raw = Buffer.concat(chunks)
    const headers = request.headers as IncomingHttpHeaders & Record<string, string>
    const received = { path: request.url ?? '', headers, raw, event: JSON.parse(raw.toString()) }
    receiver.requests.push(received)
    const status = await receiver.answer(received, response)
    if (status) response.writeHead(status).end()
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const { port } = server.address() as AddressInfo
  const receiver = {
    port,
    url: `http://127.0.0.1:${port}/hook`,
    /** Every request in order of arrival, repeats included. */
    requests: [] as Received[],
    answer: (() => 200) as Answer,
    /** Each event once, in order of first arrival. */
    events: (): WebhookEvent[] => [...new Map(receiver.requests.map(({ event }) => [event.eventId, event])).values()],
    async stop() {
      const closed = new Promise((resolve) => server.close(resolve))
      server.closeAllConnections()
      await closed
    },
  }
  return receiver
}

export type Receiver = Awaited<ReturnType<typeof startReceiver>>
