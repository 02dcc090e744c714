import type { Context } from 'hono'
import type { z } from 'zod'
import { BelayError } from '../domain/errors.ts'
import type { Scope } from '../domain/project.ts'
import type { Admit } from './admission.ts'
import type { App } from './app.ts'
import { parseInput, readJson } from './body.ts'

/** A request once it is authenticated and parsed. `projectId` is empty unless an API key was needed. */
type Input<Params, Query, Body> = { c: Context; projectId: string; params: Params; query: Query; body: Body }

/** One endpoint of any JSON surface. The server and the OpenAPI documents are both made from it. */
export type HttpOperation<
  Deps,
  Params extends z.ZodObject = z.ZodObject,
  Query extends z.ZodObject = z.ZodObject,
  Body extends z.ZodType = z.ZodType,
  Reply extends z.ZodType = z.ZodType,
> = {
  id: string
  method: 'get' | 'post' | 'patch' | 'delete'
  /** In OpenAPI's form, such as `/intents/{id}`. */
  path: string
  summary: string
  description?: string
  /** What the caller's key or token must allow. `public` needs neither. */
  scope: Scope | 'public'
  params?: Params
  query?: Query
  body?: Body
  /** A request body. */
  example?: object
  status?: 201 | 202
  /** Statuses beyond those that every operation of its surface can give. */
  errors?: number[]
  /** For a stream, the data of one event. */
  reply: Reply
  stream?: boolean
  handle(
    input: Input<z.output<Params>, z.output<Query>, z.output<Body>>,
    deps: Deps,
  ): Promise<z.output<Reply> | Response>
}

export type Declare<Deps> = <
  Params extends z.ZodObject,
  Query extends z.ZodObject,
  Body extends z.ZodType,
  Reply extends z.ZodType,
>(
  definition: HttpOperation<Deps, Params, Query, Body, Reply>,
) => HttpOperation<Deps>

/** Gives the function that declares a surface's operations. It checks each handler against its own schemas. */
export function operationsOn<Deps>(): Declare<Deps> {
  return (definition) => definition as unknown as HttpOperation<Deps>
}

/** How one surface reads its requests. */
export type Surface<Deps> = {
  deps: Deps
  /** Left out on a surface whose operations are all public. */
  admit?: Admit
  /** Without it, a repeated query parameter has its first value. */
  listsRepeats?: boolean
  /** Without it, no body reads as an empty object. */
  checkBody?(body: unknown): unknown
}

/** A parameter without a value counts as absent: forms send one for a filter that is not set. */
function queryOf(c: Context, listsRepeats = false): Record<string, unknown> {
  if (!c.req.url.includes('?')) return {}
  const given = Object.entries(c.req.queries()).map(([name, values]) => [
    name,
    listsRepeats && values.length > 1 ? values : values[0],
  ])
  return Object.fromEntries(given.filter(([, value]) => value !== ''))
}

async function admitNobody(): Promise<string> {
  throw new BelayError('forbidden', 'This surface takes no key.')
}

/** The caller is checked before anything is read. */
export async function serveOperation<Deps>(
  c: Context,
  operation: HttpOperation<Deps>,
  { deps, admit = admitNobody, listsRepeats, checkBody = (given) => given ?? {} }: Surface<Deps>,
): Promise<Response> {
  const { scope, params, query, body, status = 200 } = operation
  const input = {
    c,
    projectId: scope === 'public' ? '' : await admit(c, scope),
    params: params ? parseInput(params, c.req.param()) : {},
    query: query ? parseInput(query, queryOf(c, listsRepeats)) : {},
    body: body && parseInput(body, checkBody(await readJson(c, { needsKey: scope !== 'public' }))),
  }
  const reply = await operation.handle(input, deps)
  return reply instanceof Response ? reply : c.json(reply as object, status)
}

export function honoPath(path: string): string {
  return path.replaceAll(/\{(\w+)\}/g, ':$1')
}

export function mountOperations<Deps>(app: App, operations: HttpOperation<Deps>[], surface: Surface<Deps>): App {
  for (const operation of operations)
    app.on(operation.method, honoPath(operation.path), (c) => serveOperation(c, operation, surface))
  return app
}
