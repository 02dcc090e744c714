import pg from 'pg'
import type { Logger } from '../../runtime/log.ts'
import { pause } from '../../runtime/loop.ts'

const reconnectAfterMs = 250
const goodbyeMs = 1000

/**
 * Keeps one session open until `stop`, and opens another whenever it is lost. `use` gets a signal that fires at either,
 * and the session lasts until `use` returns.
 */
export async function keepSession(
  options: { settings: pg.ClientConfig; log: Logger; purpose: string },
  use: (client: pg.Client, ended: AbortSignal) => Promise<void>,
  stop: AbortSignal,
): Promise<void> {
  while (!stop.aborted) {
    const session = new AbortController()
    const end = (): void => session.abort()
    stop.addEventListener('abort', end)
    const client = new pg.Client(options.settings).on('error', end).on('end', end)
    let connected = false
    try {
      await client.connect()
      connected = true
      await use(client, session.signal)
    } catch (err) {
      options.log.debug({ err, purpose: options.purpose }, 'A database session failed')
    }
    if (connected && !stop.aborted) options.log.warn({ purpose: options.purpose }, 'A database session was lost')
    stop.removeEventListener('abort', end)
    // A server that is cut off never acknowledges the end.
    const cutOff = setTimeout(() => client.connection.stream.destroy(), goodbyeMs)
    await client.end().catch(() => undefined)
    clearTimeout(cutOff)
    await pause(reconnectAfterMs, stop)
  }
}
