import { EventEmitter } from 'node:events'
import type { Unsubscribe } from '../../runtime/loop.ts'
import { withPriority } from '../../runtime/priority.ts'

export type Signal = [topic: string, payload: string]

/** Delivers signals within this process. */
export class LocalSignals {
  private readonly emitter = new EventEmitter().setMaxListeners(0)

  listen(topic: string, listener: (payload: string) => void): Unsubscribe {
    this.emitter.on(topic, listener)
    return () => this.emitter.off(topic, listener)
  }

  deliver(signals: readonly Signal[]): void {
    // Work that a signal starts is not part of the request that committed.
    withPriority('settlement', () => {
      for (const [topic, payload] of signals) this.emitter.emit(topic, payload)
    })
  }
}
