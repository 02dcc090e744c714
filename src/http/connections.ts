import type { IncomingMessage, Server, ServerResponse } from 'node:http'
import type { Socket } from 'node:net'

/** Holds every connection on which no key has been shown. */
const keyless = ''

/** Node starts on every request that it can read, so one pipelining connection could otherwise hold thousands. */
const mostPipelined = 16

type Connection = { holder: string; served: boolean; openRequests: number }

const tooMany = JSON.stringify({ error: 'The server is at its limit of open connections (server.limits.connections).' })
const refusal =
  'HTTP/1.1 503 Service Unavailable\r\nconnection: close\r\nretry-after: 1\r\ncontent-type: application/json\r\n' +
  `content-length: ${tooMany.length}\r\n\r\n${tooMany}`

/**
 * Keeps open connections within a limit. Refusing new ones would let whoever came first lock out the rest, so a new
 * one takes the place of a connection of the holder that has the most.
 */
export class Connections {
  private readonly all = new Map<Socket, Connection>()
  /** Each set has its least recently used socket first. */
  private readonly byHolder = new Map<string, Set<Socket>>()

  constructor(server: Server, most: number) {
    server.on('connection', (socket: Socket) => {
      if (this.all.size >= most) this.makeRoom()
      this.remember(socket, { holder: keyless, served: false, openRequests: 0 })
      socket.once('close', () => this.forget(socket))
    })
    server.prependListener('request', ({ socket }: IncomingMessage, response: ServerResponse) => {
      const connection = this.all.get(socket)
      if (!connection) return
      connection.served = true
      if (++connection.openRequests > mostPipelined) socket.destroy()
      response.once('finish', () => connection.openRequests--)
    })
  }

  assign(socket: Socket, holder: string): void {
    const connection = this.forget(socket)
    if (connection) this.remember(socket, Object.assign(connection, { holder }))
  }

  private remember(socket: Socket, connection: Connection): void {
    this.all.set(socket, connection)
    this.byHolder.set(connection.holder, (this.byHolder.get(connection.holder) ?? new Set<Socket>()).add(socket))
  }

  private forget(socket: Socket): Connection | undefined {
    const connection = this.all.get(socket)
    if (!connection) return undefined
    this.all.delete(socket)
    const held = this.byHolder.get(connection.holder)
    held?.delete(socket)
    if (held?.size === 0) this.byHolder.delete(connection.holder)
    return connection
  }

  private makeRoom(): void {
    const largest = [...this.byHolder.values()].reduce((most, held) => (held.size > most.size ? held : most))
    const isIdle = (socket: Socket): boolean => this.all.get(socket)?.openRequests === 0
    const sockets = [...largest]
    // A connection that has just opened is idle too, and must get its chance to speak.
    const socket = sockets.slice(0, Math.ceil(sockets.length / 2)).find(isIdle) ?? sockets[0]
    if (!socket) return
    // A request that is being served may yet take effect, so it must not be told that it was refused.
    if (!this.forget(socket)?.served) socket.write(refusal)
    socket.destroy()
  }
}
