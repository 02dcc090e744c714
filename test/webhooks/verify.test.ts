import { Webhook } from 'standardwebhooks'
import { expect, test } from 'vitest'
import { verifyWebhook, WebhookVerificationError } from '../../src/client/verify-webhook.ts'
import { newSecret } from '../../src/webhooks/signing.ts'

const secret = newSecret()
const body = '{"type":"error","data":{"error":{"message":"é"}}}'

function signed(ageSeconds = 0) {
  const at = new Date(Date.now() - ageSeconds * 1000)
  return {
    'Webhook-Id': '7',
    'Webhook-Timestamp': String(Math.floor(at.getTime() / 1000)),
    'Webhook-Signature': `v1,!! v9,AAAA ${new Webhook(secret).sign('7', at, body)}`,
  }
}

test("accepts the standard library's signature, with any form of body and headers", async () => {
  const bytes = new TextEncoder().encode(body)
  for (const form of [body, bytes, bytes.buffer])
    for (const headers of [signed(), new Headers(signed())])
      expect(await verifyWebhook({ body: form, headers, secret })).toEqual(JSON.parse(body))
})

test.each([
  ['a changed body', { body: `${body} ` }],
  ['a changed id', { headers: { ...signed(), 'Webhook-Id': '8' } }],
  ['another secret', { secret: newSecret() }],
  ['an old request', { headers: signed(3600) }],
  ['a request from the future', { headers: signed(-3600) }],
  ['no headers', { headers: {} }],
])('refuses %s', async (_name, change) => {
  await expect(verifyWebhook({ body, headers: signed(), secret, ...change })).rejects.toThrow(WebhookVerificationError)
})

test('names a mistake of the caller', async () => {
  await expect(verifyWebhook({ body: JSON.parse(body), headers: signed(), secret })).rejects.toThrow('not parsed JSON')
  await expect(verifyWebhook({ body, headers: signed(), secret: undefined })).rejects.toThrow('`secret` is empty')
})
