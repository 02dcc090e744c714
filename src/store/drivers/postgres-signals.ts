import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import type pg from 'pg'
import { z } from 'zod'
import type { Logger } from '../../runtime/log.ts'
import { keepSession } from './postgres-session.ts'
import { LocalSignals, type Signal } from './signals.ts'

// A NOTIFY payload holds 8,000 bytes.
const signalsPerNotice = 40

const noticeSchema = z.object({ from: z.string(), signals: z.array(z.tuple([z.string(), z.string()])) })

/** Any client of the database can notify on the channel. */
function parseNotice(payload: string): z.output<typeof noticeSchema> | undefined {
  try {
    return noticeSchema.parse(JSON.parse(payload))
  } catch {
    return undefined
  }
}

/**
 * Carries signals between processes with LISTEN and NOTIFY. They are sent after the commit and not in it, because a
 * transaction that notifies takes a lock that makes all such commits wait for each other.
 */
export class PostgresSignals extends LocalSignals {
  private readonly self = randomUUID()
  private readonly stopper = new AbortController()
  private readonly session: Promise<void>
  private readonly unsent = new Map<string, Signal>()
  private client: pg.Client | undefined
  private sending: Promise<void> | undefined

  constructor(settings: pg.ClientConfig, log: Logger) {
    super()
    const relay = (client: pg.Client, ended: AbortSignal): Promise<void> => this.relay(client, ended)
    this.session = keepSession({ settings, log, purpose: 'signals' }, relay, this.stopper.signal)
  }

  publish(signals: readonly Signal[]): void {
    this.deliver(signals)
    if (!this.client || signals.length === 0) return
    for (const signal of signals) this.unsent.set(signal.join('\n'), signal)
    this.sending ??= this.send(this.client)
  }

  async close(): Promise<void> {
    await this.sending
    this.stopper.abort()
    await this.session
  }

  private async send(client: pg.Client): Promise<void> {
    while (this.unsent.size > 0) {
      const signals = [...this.unsent.values()]
      this.unsent.clear()
      for (let start = 0; start < signals.length; start += signalsPerNotice) {
        const notice = JSON.stringify({ from: this.self, signals: signals.slice(start, start + signalsPerNotice) })
        // A lost signal only delays its listeners until their next poll.
        await client.query("select pg_notify('belay', $1)", [notice]).catch(() => undefined)
      }
    }
    this.sending = undefined
  }

  private async relay(client: pg.Client, ended: AbortSignal): Promise<void> {
    client.on('notification', ({ payload = '{}' }) => {
      const notice = parseNotice(payload)
      if (notice && notice.from !== this.self) this.deliver(notice.signals)
    })
    await client.query('listen belay')
    this.client = client
    if (!ended.aborted) await once(ended, 'abort')
    this.client = undefined
  }
}
