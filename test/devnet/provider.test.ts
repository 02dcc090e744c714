import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { type Anvil, startAnvil } from '../../src/devnet/anvil.ts'
import { type ProviderLimits, startProvider } from '../../src/devnet/provider.ts'
import { freePort } from '../support/ports.ts'
import { until } from '../support/until.ts'

let anvil: Anvil

beforeAll(async () => {
  anvil = await startAnvil({ chainId: 10, port: 0, stateFile: undefined, flags: {}, args: [], onCrash() {} })
})
afterAll(() => anvil?.stop())

const call = (method = 'eth_chainId', id = 1) => ({ jsonrpc: '2.0', id, method, params: [] })

async function start(limits: Partial<ProviderLimits>, port = anvil.port) {
  const provider = await startProvider(`http://127.0.0.1:${port}`, limits)
  onTestFinished(provider.stop)
  const post = (body: unknown) =>
    fetch(provider.url, { method: 'POST', body: typeof body === 'string' ? body : JSON.stringify(body) })
  return { provider, post }
}

test('calls beyond the limit get 429 until the second has passed, and each call of a batch counts', async () => {
  const { provider, post } = await start({ callsPerSecond: 3 })
  const batch = [call(), call('eth_blockNumber', 2), call('eth_blockNumber', 3)]
  const replies = await Promise.all([post(batch), post(batch)])
  const [served, refused] = replies.toSorted((a, b) => a.status - b.status)
  expect(await served.json()).toMatchObject([{ result: '0xa' }, { result: '0x0' }, { result: '0x0' }])
  expect([refused.status, refused.headers.get('retry-after')]).toEqual([429, '1'])
  expect((await refused.json()).error.message).toContain('3 calls a second')
  expect(provider.countByMethod()).toEqual({ eth_chainId: 2, eth_blockNumber: 4 })
  expect([provider.count(), provider.count('eth_chainId'), provider.refused()]).toEqual([6, 2, 3])
  await until(async () => (await post(batch)).ok)
})

test('a reply is held back by the delay, which can change while it runs', async () => {
  const { provider, post } = await start({})
  provider.limits.delayMs = 200
  const startedAt = performance.now()
  expect(await (await post(call())).json()).toMatchObject({ result: '0xa' })
  expect(performance.now() - startedAt).toBeGreaterThan(190)
})

test('a body that is not JSON and a node that is gone are each named', async () => {
  const { post } = await start({}, await freePort())
  expect(await (await post('{')).json()).toMatchObject({ error: { code: -32700 } })
  const reply = await post(call())
  expect([reply.status, (await reply.json()).error.message]).toEqual([502, 'The node did not answer'])
})
