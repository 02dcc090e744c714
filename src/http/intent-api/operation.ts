import type { Context } from 'hono'
import type { z } from 'zod'
import type { Chains } from '../../chain/evm/chain.ts'
import type { Config } from '../../config/schema.ts'
import type { BelayError } from '../../domain/errors.ts'
import type { Scope } from '../../domain/project.ts'
import type { Intake } from '../../engine/intake.ts'
import type { Router } from '../../routing/router.ts'
import type { Database } from '../../store/database.ts'
import type { WatchIntent } from './watch.ts'

export type Services = {
  db: Database
  chains: Chains
  config: Config
  router: Router
  intake: Intake
  watch: WatchIntent
}

/** A request once it is authenticated and parsed. */
export type Input<Params, Query, Body> = { c: Context; projectId: string; params: Params; query: Query; body: Body }

/** One endpoint. The server and the OpenAPI document are both made from it. */
export type Operation<
  Params extends z.ZodObject = z.ZodObject,
  Query extends z.ZodObject = z.ZodObject,
  Body extends z.ZodType = z.ZodType,
  Reply extends z.ZodType = z.ZodType,
> = {
  id: string
  method: 'get' | 'post'
  /** In OpenAPI's form, such as `/intents/{id}`. */
  path: string
  summary: string
  description?: string
  /** `public` needs no API key. */
  scope: Scope | 'public'
  params?: Params
  query?: Query
  body?: Body
  status?: 201 | 202
  /** For a stream, the data of one event. */
  reply: Reply
  stream?: boolean
  handle(
    input: Input<z.output<Params>, z.output<Query>, z.output<Body>>,
    services: Services,
  ): Promise<z.output<Reply> | Response>
}

/** Checks a handler against its own schemas. */
export function operation<
  Params extends z.ZodObject,
  Query extends z.ZodObject,
  Body extends z.ZodType,
  Reply extends z.ZodType,
>(definition: Operation<Params, Query, Body, Reply>): Operation {
  return definition as unknown as Operation
}

export type ApiVersion = {
  /** The value of `x-api-version`. */
  id: string
  name: string
  /** Unix seconds. */
  deprecatedAt?: number
  operations: Operation[]
  errorSchema: z.ZodType
  /** `error` is undefined for a fault of the server's own, of which nothing is told. */
  errorBody(error: BelayError | undefined, traceId: string): object
}

/** How a version writes chain ids in the replies that versions otherwise share. */
export type ChainStyle<Id extends string | number = string | number> = {
  schema: z.ZodType<Id>
  show(chainId: number): Id
}
