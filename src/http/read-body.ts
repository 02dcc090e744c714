import { Readable } from 'node:stream'
import type { ReadableStream } from 'node:stream/web'
import type { Context } from 'hono'
import { defaultLimits } from '../config/server.ts'
import { BelayError } from '../domain/errors.ts'
import { limits } from '../domain/request.ts'
import { adminHolder, bindingsOf } from './admission.ts'
import type { AppEnv } from './app.ts'

/** Without a key nobody can be charged for a body, so it is kept small enough for every connection to hold one. */
const keylessBodyBytes = 2048

export type BodyOptions = { needsKey?: boolean }

function unfinished(message: string): BelayError {
  return new BelayError('invalid-request', message, { context: { reason: 'unfinished-body' } })
}

/** Leaves the stream open when it gives up, so that the refusal can still be sent. */
function consume(stream: Readable, seconds: number, onChunk: (chunk: Buffer) => void): Promise<void> {
  return new Promise((resolve, reject) => {
    const finish = (error?: unknown): void => {
      clearTimeout(timer)
      stream.off('data', onData).off('end', finish).off('close', onClose)
      if (error) reject(error)
      else resolve()
    }
    const onData = (chunk: Buffer): void => {
      try {
        onChunk(chunk)
      } catch (error) {
        finish(error)
      }
    }
    const onClose = (): void => finish(unfinished('The connection closed before the end of the body.'))
    const onTimeout = (): void => finish(unfinished(`The body did not arrive within the limit of ${seconds} s.`))
    const timer = setTimeout(onTimeout, seconds * 1000)
    if (stream.destroyed) onClose()
    else stream.on('data', onData).on('end', finish).on('close', onClose)
  })
}

/** Reads the body within the limits on its size, its time and the memory that open requests hold. */
export async function readBody(c: Context<AppEnv>, { needsKey = true }: BodyOptions): Promise<Uint8Array> {
  const { incoming, capacity } = bindingsOf(c)
  const holder = c.get('caller')?.projectId ?? adminHolder
  const most = needsKey ? limits.bodyBytes : keylessBodyBytes
  const tooLarge = (): BelayError => new BelayError('too-large', `The body is over the limit of ${most} bytes.`)
  const declared = Number(c.req.header('content-length') ?? 0)
  if (declared > most) throw tooLarge()

  // One buffer, because a list of one-byte chunks would take a hundred times the memory that it counts for.
  let buffer = Buffer.alloc(0)
  let length = 0
  const grow = (size: number): void => {
    if (needsKey && capacity) c.get('releases').push(capacity.bodies.take(holder, size - buffer.length))
    buffer = Buffer.concat([buffer], size)
  }
  if (declared > 0) grow(declared)
  const stream = incoming ?? Readable.from((c.req.raw.body as ReadableStream | null) ?? [])
  await consume(stream, (capacity?.limits ?? defaultLimits).bodySeconds, (chunk) => {
    const needed = length + chunk.length
    if (needed > most) throw tooLarge()
    if (needed > buffer.length) grow(Math.min(most, Math.max(needed, 2 * buffer.length)))
    buffer.set(chunk, length)
    length = needed
  })
  return buffer.subarray(0, length)
}
