import { expect, onTestFinished, test } from 'vitest'
import { verifyWebhook } from '../../src/client/verify-webhook.ts'
import { envelopeSchema } from '../../src/http/webhooks/payloads.ts'
import { arbitrum, base, fund, newAccount } from '../support/chains.ts'
import { complete } from '../support/intents.ts'
import { until } from '../support/until.ts'
import { startWorld } from '../support/world.ts'
import { startReceiver } from './receiver.ts'

test("tells a subscriber of a real intent's statuses in order, and stores nothing without one", async () => {
  const [world, receiver] = await Promise.all([startWorld({ chainIds: [base, arbitrum] }), startReceiver()])
  onTestFinished(async () => void (await Promise.all([world.stop(), receiver.stop()])))
  const call = async (method: string, path: string, body?: unknown) => {
    const init = { method, headers: { 'x-api-key': world.apiKey }, body: JSON.stringify(body) }
    return (await fetch(`${world.url}/webhooks${path}`, init)).json()
  }
  const payer = newAccount()
  await fund(world.chain(base), payer, { USDC: 1000_000_000n })

  await call('POST', '/endpoints', { url: receiver.url })
  await complete(world, payer)
  expect((await call('GET', '/events')).events).toEqual([])

  const filter = { types: ['intent-status'], accounts: [payer.address], chains: [arbitrum] }
  const { secret } = await call('POST', '/endpoints', { url: receiver.url, filter })
  const { id, progress } = await complete(world, payer)
  await until(() => receiver.events().some(({ data }) => data.status === 'COMPLETED'))
  expect(receiver.events().map(({ data }) => data.status)).toEqual(['PENDING', 'FILLED', 'COMPLETED'])
  const { raw, headers } = receiver.requests.at(-1)
  expect(envelopeSchema('intent-status').parse(await verifyWebhook({ body: raw, headers, secret })).data).toMatchObject(
    {
      intentId: id,
      account: payer.address,
      sources: [{ chain: 'eip155:8453', transactionHash: progress.origins[0].claim.txHash }],
      destination: { chain: 'eip155:42161', transactionHash: progress.fill.txHash },
    },
  )
})
