import { setImmediate as nextTurn } from 'node:timers/promises'
import { type Context, Hono } from 'hono'
import type { ContentfulStatusCode } from 'hono/utils/http-status'
import { numberToHex } from 'viem'
import { z } from 'zod'
import { asBelayError, BelayError, type ErrorCode } from '../../domain/errors.ts'
import type { WalletDeps } from '../../wallet/deps.ts'
import { admit } from '../admission.ts'
import type { App, AppEnv } from '../app.ts'
import { type Authenticate, bearerToken, requireScope } from '../auth.ts'
import { checkJsonSize, readUncheckedJson } from '../body.ts'
import { messageWithField, retryHeaders, statusByCode } from '../status.ts'
import { accountMethods } from './account-methods.ts'
import { callMethods } from './call-methods.ts'
import { invocationOf, type Method } from './method.ts'
import { prepareMethods } from './prepare-methods.ts'
import { sessionMethods } from './session-methods.ts'

const mostInBatch = 50

const codes = { parse: -32700, request: -32600, method: -32601, params: -32602, internal: -32603, refused: -32000 }

/** Clients retry -32603 and -32005, and no other. What is not listed is a refusal. */
const codeByCause: Partial<Record<ErrorCode, number>> = {
  'invalid-request': codes.params,
  'unsupported-chain': codes.params,
  'unsupported-token': codes.params,
  'unsupported-option': codes.params,
  'too-large': codes.request,
  'rate-limited': -32005,
  'chain-unavailable': codes.internal,
  'store-unavailable': codes.internal,
}

const codeByReason: Record<string, number> = { 'broken-json': codes.parse, 'unfinished-body': codes.request }

const requestId = z.union([z.string(), z.number(), z.null()])
const envelope = z.object({
  jsonrpc: z.literal('2.0'),
  id: requestId.optional(),
  method: z.string(),
  params: z.union([z.array(z.unknown()), z.looseObject({}).transform((named) => [named])]).nullish(),
})

type Failure = { code: number; message: string; data?: object }

function failureOf(error: unknown): Failure {
  const known = asBelayError(error)
  if (!known) return { code: codes.internal, message: 'Internal error.' }
  const { rpcCode, ...context } = known.context
  const usual = codeByReason[String(context.reason)] ?? codeByCause[known.code] ?? codes.refused
  const data = { ...context, cause: known.code, field: known.field }
  return { code: typeof rpcCode === 'number' ? rpcCode : usual, message: messageWithField(known), data }
}

function failed(request: unknown, error: Failure): object {
  const id = requestId.safeParse((request as { id?: unknown } | null | undefined)?.id).data ?? null
  return { jsonrpc: '2.0', id, error }
}

function reply(c: Context, body: unknown, status: ContentfulStatusCode = 200, headers = {}): Response {
  const text = JSON.stringify(body, (_key, value) => (typeof value === 'bigint' ? numberToHex(value) : value))
  return c.body(text, status, { 'content-type': 'application/json', ...headers })
}

/** Undefined for a notification. */
async function answer(
  deps: WalletDeps,
  methods: ReadonlyMap<string, Method>,
  c: Context<AppEnv>,
  projectId: string,
  given: unknown,
): Promise<object | undefined> {
  const request = envelope.safeParse(given).data
  if (!request) return failed(given, { code: codes.request, message: 'This is not a JSON-RPC 2.0 request.' })
  const { id, method: name, params } = request
  const method = methods.get(name)
  const context = { rpcCode: codes.method }
  try {
    if (!method) throw new BelayError('not-found', `The method ${name.slice(0, 64)} is not served here.`, { context })
    const result = await method.run(invocationOf(deps, projectId, params ?? [], Number(c.req.param('chainId'))))
    return id === undefined ? undefined : { jsonrpc: '2.0', id, result }
  } catch (err) {
    const failure = failureOf(err)
    if (failure.code === codes.internal)
      deps.log.warn({ err, traceId: c.get('traceId'), method: name }, 'A wallet request failed')
    return id === undefined ? undefined : failed(request, failure)
  }
}

/** JSON-RPC 2.0. The key is the path's `apiKey`, or else a bearer token. */
export function jsonRpcRoutes(
  deps: WalletDeps,
  authenticate: Authenticate,
  paths: readonly string[],
  served: Record<string, Method>,
): App {
  const methods = new Map(Object.entries(served))
  async function serve(c: Context<AppEnv>): Promise<Response> {
    let body: unknown
    try {
      const caller = admit(c, await authenticate(c.req.param('apiKey') ?? bearerToken(c)))
      body = await readUncheckedJson(c)
      const requests = Array.isArray(body) ? body : [body]
      if (requests.length === 0 || requests.length > mostInBatch)
        return reply(c, failed(null, { code: codes.request, message: `A batch holds 1 to ${mostInBatch} requests.` }))
      const writes = requests.some((request) => methods.get(request?.method)?.scope === 'write')
      caller.countAs(requests.length)
      requireScope(caller, writes ? 'write' : 'read')
      checkJsonSize(c, body)
      const started: Promise<object | undefined>[] = []
      for (const request of requests) {
        // Others get a turn between the requests of a batch.
        if (started.length > 0) await nextTurn()
        started.push(answer(deps, methods, c, caller.projectId, request))
      }
      const answers = await Promise.all(started)
      const given = answers.filter((entry) => entry !== undefined)
      return given.length === 0 ? c.body(null, 204) : reply(c, Array.isArray(body) ? given : given[0])
    } catch (error) {
      const known = asBelayError(error)
      if (!known) deps.log.warn({ err: error, traceId: c.get('traceId') }, 'A wallet request failed')
      // Clients retry 403 and 413, which would change nothing.
      const status =
        known?.code === 'forbidden' ? 401 : known?.code === 'too-large' ? 400 : known && statusByCode[known.code]
      return reply(c, failed(body, failureOf(error)), status ?? 500, known && retryHeaders(known))
    }
  }
  const wrongVerb = (c: Context): Response =>
    reply(c, failed(null, { code: codes.request, message: 'Use POST.' }), 405, { allow: 'POST' })
  const app = new Hono<AppEnv>({ strict: false })
  for (const path of paths) app.post(path, serve).all(path, wrongVerb)
  return app
}

export function walletRoutes(deps: WalletDeps, authenticate: Authenticate): App {
  const methods = { ...prepareMethods, ...callMethods, ...accountMethods, ...sessionMethods }
  return jsonRpcRoutes(deps, authenticate, ['/v2', '/v2/:apiKey'], methods)
}
