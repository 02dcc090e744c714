import type { Context } from 'hono'
import type { ServerLimits } from '../config/server.ts'
import { BelayError } from '../domain/errors.ts'
import type { AppEnv } from './app.ts'
import type { KeyHolder } from './auth.ts'
import type { Connections } from './connections.ts'
import { Quota } from './quota.ts'

/** What the requests of one listener share. */
export type Capacity = { limits: ServerLimits; connections: Connections; bodies: Quota; watches: Quota }

const projectShare = 4

/** The operator's requests are counted as one more project's. */
export const adminHolder = 'admin'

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

/** Empty for an app that is called without a listener. */
export function bindingsOf(c: Context): AppEnv['Bindings'] {
  return c.env ?? {}
}

/** Takes the request's connection out of the keyless ones, which a flood pushes out. */
export function holdConnection(c: Context, holder: string): void {
  const { incoming, capacity } = bindingsOf(c)
  if (incoming) capacity?.connections.assign(incoming.socket, holder)
}

/** From here on the request's connection and body count as its project's. */
export function admit(c: Context, caller: KeyHolder): KeyHolder {
  holdConnection(c, caller.projectId)
  c.set('caller', caller)
  return caller
}

/** Takes one of a project's long polls and streams. Returns the function that gives it back. */
export function takeWatch(c: Context, projectId: string): () => void {
  return bindingsOf(c).capacity?.watches.take(projectId) ?? (() => {})
}
