import { connect } from 'node:net'
import { until } from './until.ts'

/** The head of a request to a test's own server. */
export function head(line: string, headers: Record<string, string | number> = {}) {
  const lines = Object.entries({ host: 'localhost', ...headers }).map(([name, value]) => `${name}: ${value}\r\n`)
  return `${line} HTTP/1.1\r\n${lines.join('')}\r\n`
}

/** A connection that sends just what it is told to, which no HTTP client can be made to do. */
export function openConnection(url: string, ...parts: (string | Buffer)[]) {
  const socket = connect(Number(new URL(url).port), '127.0.0.1').on('error', () => {})
  const connection = {
    socket,
    received: '',
    /** Resolves with all that has arrived, once it holds the text. */
    hears: (text: string) => until(() => connection.received.includes(text) && connection.received, text, 20_000),
    closed: new Promise((resolve) => socket.once('close', resolve)),
  }
  socket.on('data', (bytes) => {
    connection.received += bytes
  })
  for (const part of parts) socket.write(part)
  return connection
}
