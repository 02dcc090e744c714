import { createHash, createHmac, createPrivateKey, generateKeyPairSync, randomBytes, sign } from 'node:crypto'
import { publicKeyPrefix, secretPrefix, standardKeyOf } from '../domain/webhook-signing.ts'
import type { EndpointKeys, KeyPair } from '../store/tables/webhooks.ts'
import type { Endpoint } from '../store/webhooks/endpoints.ts'

export function newSecret(): string {
  return secretPrefix + randomBytes(32).toString('base64')
}

export function newKeyPair(): KeyPair {
  // Encoded by the generator itself: exporting a fresh key object can deadlock Node 20.
  const { privateKey, publicKey } = generateKeyPairSync('ed25519', {
    privateKeyEncoding: { type: 'pkcs8', format: 'der' },
    publicKeyEncoding: { type: 'spki', format: 'der' },
  })
  const rawKey = (der: Buffer): string => der.subarray(-32).toString('base64url')
  return { privateKey: rawKey(privateKey), publicKey: rawKey(publicKey) }
}

/** The keys that sign now, newest first. */
function activeKeys({ keys, retiring }: Endpoint, now: number): EndpointKeys[] {
  return retiring && retiring.until > now ? [keys, retiring] : [keys]
}

export function publicKeysOf(endpoint: Endpoint, now: number): string[] {
  return activeKeys(endpoint, now).flatMap(({ ed25519 }) =>
    ed25519 ? [publicKeyPrefix + Buffer.from(ed25519.publicKey, 'base64url').toString('base64')] : [],
  )
}

export type Signer = (eventId: number, body: Buffer) => Record<string, string>

/** Gives the headers of each attempt, under the keys that are active at `now`. */
export function signerFor(endpoint: Endpoint, now: number): Signer {
  const active = activeKeys(endpoint, now)
  const secrets = active.flatMap(({ secret }) => secret ?? [])
  const hmacKeys = secrets.map(standardKeyOf)
  const privateKeys = active
    .flatMap(({ ed25519 }) => ed25519 ?? [])
    .map(({ privateKey: d, publicKey: x }) =>
      createPrivateKey({ format: 'jwk', key: { kty: 'OKP', crv: 'Ed25519', d, x } }),
    )
  // This header holds one signature, so during a rotation it keeps the secret that the receiver is sure to have.
  const bodySecret = secrets.at(-1)

  return (eventId, body) => {
    const timestamp = Math.floor(Date.now() / 1000)
    const lead = `${eventId}.${timestamp}.`
    const signatures = [
      ...hmacKeys.map((key) => `v1,${createHmac('sha256', key).update(lead).update(body).digest('base64')}`),
      ...privateKeys.map((key) => {
        const digest = createHash('sha256').update(`${endpoint.id}.${lead}`).update(body).digest()
        return `v2a,${sign(null, digest, key).toString('base64')}`
      }),
    ]
    const headers: Record<string, string> = {
      'content-type': 'application/json',
      'user-agent': 'Belay',
      'webhook-id': String(eventId),
      'webhook-timestamp': String(timestamp),
    }
    if (signatures.length > 0) headers['webhook-signature'] = signatures.join(' ')
    if (bodySecret)
      headers['x-webhook-signature'] = `sha256=${createHmac('sha256', bodySecret).update(body).digest('hex')}`
    return headers
  }
}
