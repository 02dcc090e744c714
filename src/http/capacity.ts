import type { ServerLimits } from '../config/server.ts'
import { BelayError } from '../domain/errors.ts'
import type { Connections } from './connections.ts'
import { Quota } from './quota.ts'

/** What the requests of one listener share. */
export type Capacity = { limits: ServerLimits; connections: Connections; bodies: Quota; watches: Quota }

const projectShare = 4

export function createCapacity(limits: ServerLimits, connections: Connections): Capacity {
  const over = (reason: string, message: string, retryAfterSeconds = 1): BelayError =>
    new BelayError('rate-limited', message, { context: { reason, retryAfterSeconds } })
  const bytes = { each: Math.floor(limits.bufferedBytes / projectShare), total: limits.bufferedBytes }
  const bodies = new Quota(bytes, (exceeded) =>
    over(
      'buffered-bytes',
      `The bodies of ${exceeded === 'each' ? "this project's" : 'all'} open requests are at their limit of ${bytes[exceeded]} bytes.`,
    ),
  )
  const watches = new Quota({ each: limits.watchesPerProject }, () =>
    over('open-watches', `This project is at its limit of ${limits.watchesPerProject} open long polls and streams.`, 5),
  )
  return { limits, connections, bodies, watches }
}
