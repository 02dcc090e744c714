import type { z } from 'zod'
import type { DepositDeps } from '../../deposits/deps.ts'
import type { Scope } from '../../domain/project.ts'

/** One route of the deposit service. The server and the OpenAPI document are both made from it. */
export type Operation<
  Params extends z.ZodObject = z.ZodObject,
  Query extends z.ZodObject = z.ZodObject,
  Body extends z.ZodType = z.ZodType,
  Reply extends z.ZodType = z.ZodType,
> = {
  id: string
  method: 'get' | 'post'
  /** In OpenAPI's form, such as `/deposits/{id}`. */
  path: string
  summary: string
  scope: Scope | 'public'
  params?: Params
  query?: Query
  body?: Body
  /** A request body. */
  example?: object
  status?: 202
  /** Beyond those for bad input and a bad key. */
  errors?: number[]
  reply: Reply
  handle(
    input: { projectId: string; params: z.output<Params>; query: z.output<Query>; body: z.output<Body> },
    deps: DepositDeps,
  ): Promise<z.output<Reply>>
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

/** Values for the document's examples. */
export const sample = {
  account: '0x5c1d3e0a4b7f92c86d1e0b3a7f4c29d8e6b1a035',
  user: '0x2f8b6c41d09e7a35b1c4f6d2e8a907b3c5d1e4f6',
  baseUsdc: '0x833589fcd6edb6e08f4c7c32d4f71b54bda02913',
  arbitrumUsdc: '0xaf88d065e77c8cc2239327c5edb3a432268e5831',
  signature: `0x${'1b'.repeat(65)}`,
} as const
