import type { WebhookEvent } from '../domain/events.ts'
import { fromBase64, publicKeyPrefix, standardKeyOf } from '../domain/webhook-signing.ts'

export type { EventData, EventType, WebhookEvent } from '../domain/events.ts'

/** The request did not come from your server, was changed on the way, or is too old. */
export class WebhookVerificationError extends Error {
  override readonly name = 'WebhookVerificationError'
}

type HeaderRecord = Record<string, string | string[] | undefined>

export type VerifyWebhookOptions = {
  /** The body exactly as it arrived, not parsed. */
  body: string | Uint8Array | ArrayBuffer
  headers: { get(name: string): string | null } | HeaderRecord
  /** How far `webhook-timestamp` may be from this clock. The default is 300. */
  toleranceSeconds?: number
} & (
  | { secret: string | readonly string[] }
  /** Take `endpointId` from your own settings, never from the request. */
  | { publicKey: string | readonly string[]; endpointId: string }
)

type Bytes = Uint8Array<ArrayBuffer>

function header(headers: VerifyWebhookOptions['headers'], name: string): string {
  const value =
    typeof headers.get === 'function'
      ? headers.get(name)
      : Object.entries(headers as HeaderRecord).find(([key]) => key.toLowerCase() === name)?.[1]
  if (!value) throw new WebhookVerificationError(`The ${name} header is missing.`)
  return [value].flat().join(' ')
}

function bytesOf(body: VerifyWebhookOptions['body']): Uint8Array {
  if (typeof body === 'string') return new TextEncoder().encode(body)
  if (ArrayBuffer.isView(body)) return body
  if (body instanceof ArrayBuffer) return new Uint8Array(body)
  throw new TypeError('`body` must be the raw text or bytes of the request, not parsed JSON.')
}

function prefixed(text: string, body: Uint8Array): Bytes {
  const lead = new TextEncoder().encode(text)
  const bytes = new Uint8Array(lead.length + body.length)
  bytes.set(lead)
  bytes.set(body, lead.length)
  return bytes
}

function keyList(name: string, given: string | readonly string[]): string[] {
  const keys = [given].flat()
  if (keys.length === 0 || !keys.every(Boolean)) throw new TypeError(`\`${name}\` is empty.`)
  return keys
}

async function hmacMatches(secret: string, content: Bytes, signature: Bytes): Promise<boolean> {
  const algorithm = { name: 'HMAC', hash: 'SHA-256' }
  const key = await crypto.subtle.importKey('raw', standardKeyOf(secret), algorithm, false, ['verify'])
  return crypto.subtle.verify('HMAC', key, signature, content)
}

async function ed25519Matches(publicKey: string, content: Bytes, signature: Bytes): Promise<boolean> {
  const raw = publicKey.startsWith(publicKeyPrefix) ? fromBase64(publicKey.slice(publicKeyPrefix.length)) : undefined
  if (raw?.length !== 32) throw new TypeError(`\`publicKey\` must be ${publicKeyPrefix} and 32 bytes in base64.`)
  const key = await crypto.subtle.importKey('raw', raw, 'Ed25519', false, ['verify'])
  return crypto.subtle.verify('Ed25519', key, signature, await crypto.subtle.digest('SHA-256', content))
}

/** Checks a webhook's signature and age, and gives its event. An event may arrive twice: deduplicate on `eventId`. */
export async function verifyWebhook(options: VerifyWebhookOptions): Promise<WebhookEvent> {
  const { headers, toleranceSeconds = 300 } = options
  const body = bytesOf(options.body)
  const scheme =
    'publicKey' in options
      ? {
          tag: 'v2a,',
          lead: `${options.endpointId}.`,
          keys: keyList('publicKey', options.publicKey),
          matches: ed25519Matches,
        }
      : { tag: 'v1,', lead: '', keys: keyList('secret', options.secret), matches: hmacMatches }
  const timestamp = header(headers, 'webhook-timestamp')
  if (!/^\d+$/.test(timestamp) || !(Math.abs(Date.now() / 1000 - Number(timestamp)) <= toleranceSeconds))
    throw new WebhookVerificationError(`The webhook's timestamp is not within ${toleranceSeconds} s of this clock.`)
  const content = prefixed(`${scheme.lead}${header(headers, 'webhook-id')}.${timestamp}.`, body)
  for (const entry of header(headers, 'webhook-signature').split(' ')) {
    const signature = entry.startsWith(scheme.tag) ? fromBase64(entry.slice(scheme.tag.length)) : undefined
    if (!signature) continue
    for (const key of scheme.keys)
      if (await scheme.matches(key, content, signature)) return JSON.parse(new TextDecoder().decode(body))
  }
  throw new WebhookVerificationError('No signature matches the body.')
}
