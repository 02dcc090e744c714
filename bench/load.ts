import { once } from 'node:events'
import { connect } from 'node:net'

export type LoadRequest = { path: string; body?: string }
export type Target = { urls: string[]; apiKey: string }
export type Reply = { status: number; body(): string }

const headerEnd = Buffer.from('\r\n\r\n')

/** One keep-alive connection with as little work per request as can be, so that the server is what is measured. */
export async function openConnection(
  url: string,
  apiKey: string,
): Promise<{ send(request: LoadRequest): Promise<Reply>; close(): void }> {
  const { hostname, port } = new URL(url)
  const socket = connect({ host: hostname, port: Number(port), noDelay: true })
  await once(socket, 'connect')
  const headers = `HTTP/1.1\r\nhost: ${hostname}\r\nx-api-key: ${apiKey}\r\nx-api-version: 2026-04.blanc\r\ncontent-type: application/json\r\n`
  let waiting: { resolve(reply: Reply): void; reject(error: Error): void } | undefined
  let received: Buffer | undefined
  socket
    .on('error', (error) => waiting?.reject(error))
    .on('close', () => waiting?.reject(new Error('The server closed the connection')))
  socket.on('data', (chunk: Buffer) => {
    const bytes = received ? Buffer.concat([received, chunk]) : chunk
    const end = bytes.indexOf(headerEnd)
    const length = end < 0 ? Number.NaN : Number(/content-length: (\d+)/i.exec(bytes.toString('latin1', 0, end))?.[1])
    received = bytes.length >= end + 4 + length ? undefined : bytes
    if (!received)
      waiting?.resolve({ status: Number(bytes.toString('latin1', 9, 12)), body: () => bytes.toString('utf8', end + 4) })
  })
  return {
    send: ({ path, body }) =>
      new Promise((resolve, reject) => {
        waiting = { resolve, reject }
        socket.write(
          body === undefined
            ? `GET ${path} ${headers}\r\n`
            : `POST ${path} ${headers}content-length: ${body.length}\r\n\r\n${body}`,
        )
      }),
    close: () => void socket.destroy(),
  }
}

/** Sends what `next` gives over 32 connections until it gives nothing. Any reply but a success ends the benchmark. */
export async function drive(
  { urls, apiKey }: Target,
  next: (index: number) => LoadRequest | undefined,
): Promise<number> {
  const connections = await Promise.all(
    Array.from({ length: 32 }, (_, index) => openConnection(urls[index % urls.length] as string, apiKey)),
  )
  let sent = 0
  try {
    await Promise.all(
      connections.map(async (connection) => {
        for (let request = next(sent); request; request = next(sent)) {
          sent++
          const reply = await connection.send(request)
          if (reply.status >= 300) throw new Error(`${request.path} answered ${reply.status}: ${reply.body()}`)
        }
      }),
    )
  } finally {
    for (const connection of connections) connection.close()
  }
  return sent
}

/** Requests a second over `seconds`, or until `next` runs out. */
export async function rateOf(
  target: Target,
  seconds: number,
  next: (index: number) => LoadRequest | undefined,
): Promise<number> {
  const startedAt = performance.now()
  const sent = await drive(target, (index) =>
    performance.now() - startedAt < seconds * 1000 ? next(index) : undefined,
  )
  return sent / ((performance.now() - startedAt) / 1000)
}
