import type { Context } from 'hono'
import type { z } from 'zod'
import { BelayError } from '../domain/errors.ts'
import { limits } from '../domain/request.ts'
import { decodeText, formatPath } from '../domain/text.ts'

function tooLarge(): BelayError {
  return new BelayError('too-large', `The body is over the limit of ${limits.bodyBytes} bytes.`)
}

async function readBytes(c: Context): Promise<Uint8Array> {
  const declared = c.req.header('content-length')
  if (Number(declared) > limits.bodyBytes) throw tooLarge()
  if (declared !== undefined) return new Uint8Array(await c.req.arrayBuffer())
  const chunks: Uint8Array[] = []
  let length = 0
  for await (const chunk of c.req.raw.body?.values({ preventCancel: true }) ?? []) {
    length += chunk.length
    if (length > limits.bodyBytes) throw tooLarge()
    chunks.push(chunk)
  }
  return Buffer.concat(chunks)
}

/** The body as JSON, whatever its content type says. Undefined if there is none. */
export async function readJson(c: Context): Promise<unknown> {
  const broken = (cause: string): BelayError =>
    new BelayError('invalid-request', `The body is not valid JSON: ${cause}`, { context: { reason: 'broken-json' } })
  const text = decodeText(await readBytes(c))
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
