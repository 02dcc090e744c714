import { LRUCache } from 'lru-cache'
import { alert, type Logger } from '../../runtime/log.ts'

export function isOverdue(startedAt: number, overdueSeconds: number): boolean {
  return Date.now() - startedAt > overdueSeconds * 1000
}

export type WarnIfOverdue = (subject: string, startedAt: number, reference: string) => void

const repeatAfterMs = 3_600_000

/** Only the bridge can finish a transfer that it holds, so all that Belay can do is tell the operator. */
export function overdueAlerts(log: Logger, overdueSeconds: number): WarnIfOverdue {
  const raised = new LRUCache<string, true>({ max: 10_000, ttl: repeatAfterMs })
  return (subject, startedAt, reference) => {
    if (!isOverdue(startedAt, overdueSeconds) || raised.has(subject)) return
    raised.set(subject, true)
    alert(log, 'bridge-overdue', { subject, reference }, 'A bridge has neither delivered nor refunded a transfer')
  }
}
