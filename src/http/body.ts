import type { Context } from 'hono'
import type { z } from 'zod'
import { BelayError } from '../domain/errors.ts'
import { decodeText, formatPath } from '../domain/text.ts'
import type { AppEnv } from './app.ts'
import { type BodyOptions, readBody } from './read-body.ts'

/** Checking a value against a schema costs far more than its few bytes suggest, above all when it is wrong. */
const most = { depth: 64, values: 10_000 }

/** A body counts as one more request against the rate limit for each of these. */
const costsOneRequest = { values: 250, bytes: 16 * 1024 }

/** Refuses JSON that is nested too deeply or has too many values. */
export function checkJsonSize(c: Context<AppEnv>, json: unknown): void {
  const path: PropertyKey[] = []
  let values = 0
  const over = (limit: string): BelayError =>
    new BelayError('invalid-request', `The body is over the limit of ${limit}.`, {
      field: formatPath(path.slice(0, 4)).slice(0, 200) || undefined,
      context: { reason: 'json-limit' },
    })
  const visit = (value: unknown): void => {
    if (typeof value !== 'object' || value === null) return
    if (path.length >= most.depth) throw over(`${most.depth} levels of nesting`)
    const keys = Array.isArray(value) ? [...value.keys()] : Object.keys(value)
    values += keys.length
    if (values > most.values) throw over(`${most.values} JSON values`)
    for (const key of keys) {
      path.push(key)
      visit((value as Record<PropertyKey, unknown>)[key])
      path.pop()
    }
  }
  visit(json)
  c.get('caller')?.charge(Math.floor(values / costsOneRequest.values))
}

/** The body as JSON, whatever its content type says. Undefined if there is none. */
export async function readJson(c: Context, options?: BodyOptions): Promise<unknown> {
  const json = await readUncheckedJson(c, options)
  checkJsonSize(c, json)
  return json
}

/** For a caller that needs a glance at the body to word the refusals of `checkJsonSize`. */
export async function readUncheckedJson(c: Context<AppEnv>, options: BodyOptions = {}): Promise<unknown> {
  const bytes = await readBody(c, options)
  c.get('caller')?.charge(Math.floor(bytes.length / costsOneRequest.bytes))
  const broken = (cause: string): BelayError =>
    new BelayError('invalid-request', `The body is not valid JSON: ${cause}`, { context: { reason: 'broken-json' } })
  const text = decodeText(bytes)
  if (text === undefined) throw broken('it is not UTF-8 text')
  try {
    return text.trim() === '' ? undefined : JSON.parse(text)
  } catch (error) {
    throw broken((error as Error).message)
  }
}

export type Issue = { field: string; message: string }

const mostIssues = 10

/** The error names the first field at fault, and `context.issues` lists the first few. */
export function parseInput<Schema extends z.ZodType>(schema: Schema, input: unknown): z.output<Schema> {
  const parsed = schema.safeParse(input)
  if (parsed.success) return parsed.data
  const issues = parsed.error.issues
    .slice(0, mostIssues)
    .map(({ path, message }): Issue => ({ field: formatPath(path), message }))
  const [{ field, message } = { field: '', message: 'Invalid input' }] = issues
  throw new BelayError('invalid-request', message, { field: field || undefined, context: { issues } })
}
