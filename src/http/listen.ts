import { once } from 'node:events'
import type { Server } from 'node:http'
import type { AddressInfo } from 'node:net'
import { createAdaptorServer, type HttpBindings } from '@hono/node-server'
import { defaultLimits, type ServerLimits } from '../config/server.ts'
import type { App } from './app.ts'
import { createCapacity } from './capacity.ts'
import { Connections } from './connections.ts'

export type Listener = { url: string; close(): Promise<void> }

const drainMs = 10_000

/** Longer than any long poll. It ends a connection whose client has stopped reading. */
const silenceMs = 90_000

type Settings = { host: string; port: number; limits?: ServerLimits }

export async function listen(app: App, { host, port, limits = defaultLimits }: Settings): Promise<Listener> {
  const headersTimeout = Math.ceil(limits.headersSeconds * 1000)
  // For bodies that no route reads. It comes late enough that a route which does read one gives its own refusal.
  const requestTimeout = headersTimeout + Math.ceil(limits.bodySeconds * 1000) + 5000
  const server = createAdaptorServer({
    fetch(request, bindings) {
      if (bindings.incoming.socket.destroyed) return new Response(null, { status: 503 })
      return app.fetch(request, { ...(bindings as HttpBindings), capacity })
    },
    serverOptions: { headersTimeout, requestTimeout, connectionsCheckingInterval: 1000 },
  }) as Server
  const capacity = createCapacity(limits, new Connections(server, limits.connections))
  server.timeout = silenceMs
  // Longer than load balancers keep idle connections, so that they never reuse one that is closing.
  server.keepAliveTimeout = 65_000
  server.listen(port, host)
  await once(server, 'listening').catch((error: NodeJS.ErrnoException) => {
    throw error.code === 'EADDRINUSE' ? new Error(`Port ${port} on ${host} is in use.`) : error
  })
  return {
    url: `http://${host.includes(':') ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`,
    /** Takes no new connections, and lets requests in flight finish. */
    async close() {
      const idle = setInterval(() => server.closeIdleConnections(), 20)
      const deadline = setTimeout(() => server.closeAllConnections(), drainMs)
      await new Promise((resolve) => server.close(resolve))
      clearInterval(idle)
      clearTimeout(deadline)
    },
  }
}
