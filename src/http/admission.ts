import type { Context } from 'hono'
import type { Scope } from '../domain/project.ts'
import type { AppEnv } from './app.ts'
import type { Authenticate, KeyHolder } from './auth.ts'

/** The operator's requests are counted as one more project's. */
export const adminHolder = 'admin'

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

/** Refuses a caller who lacks the scope. Gives the project, if the caller is one. */
export type Admit = (c: Context, scope: Scope) => Promise<string>

export function admitByKey(authenticate: Authenticate, keyOf: (c: Context) => string | undefined): Admit {
  return async (c, scope) => admit(c, await authenticate(keyOf(c), scope)).projectId
}

/** Takes one of a project's long polls and streams. Returns the function that gives it back. */
export function takeWatch(c: Context, projectId: string): () => void {
  return bindingsOf(c).capacity?.watches.take(projectId) ?? (() => {})
}
