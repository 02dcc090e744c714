import { afterAll, beforeAll, expect, test } from 'vitest'
import { checkProviders } from '../../src/cli/doctor/provider/providers.ts'
import { estimateCalls } from '../../src/cli/doctor/provider/usage.ts'
import { checkSettings } from '../../src/cli/doctor/settings.ts'
import { presets } from '../../src/config/presets/networks.ts'
import { type Devnet, startDevnet } from '../../src/devnet/devnet.ts'
import { startProvider } from '../../src/devnet/provider.ts'
import { configSchema } from '../../src/layers/config.ts'
import { type Fault, logRangeLimit, on, rpcError, startRpcProxy } from '../faults/rpc-proxy.ts'
import { base, nodeOf } from '../support/chains.ts'

let devnet: Devnet
beforeAll(async () => {
  devnet = await startDevnet({ chainIds: [base] })
  await nodeOf(devnet.chain(base)).mine({ blocks: 150, interval: 0 })
})
afterAll(() => devnet?.stop())

function configWith(chain: object, more = {}) {
  return configSchema.parse({ ...devnet.config, chains: [{ ...devnet.config.chains[0], ...chain }], ...more })
}

/** The checks of one URL for each list of faults, by name. */
async function checksBehind(faultsByUrl: Fault[][], chain = {}) {
  const start = () => startRpcProxy(devnet.chain(base).rpcUrl, { path: '/provider-secret' })
  const proxies = await Promise.all(faultsByUrl.map(start))
  for (const [index, proxy] of proxies.entries()) for (const fault of faultsByUrl[index]) proxy.inject(fault)
  const checks = await checkProviders(configWith({ rpcUrls: proxies.map(({ url }) => url), ...chain }).chains[0])
  await Promise.all(proxies.map((proxy) => proxy.stop()))
  expect(JSON.stringify(checks)).not.toContain('provider-secret')
  return proxies.map((_, index) =>
    Object.fromEntries(checks.filter(({ detail }) => detail.startsWith(`rpcUrls[${index}]`)).map((c) => [c.name, c])),
  )
}

const statusesOf = (checks) => Object.fromEntries(Object.values(checks).map(({ name, status }) => [name, status]))
const missing = (method: string) => on(method, rpcError('Method not found', -32601))
const noTag = on('eth_getBlockByNumber', ({ params }) => (params[0] === 'latest' ? undefined : { result: null }))

test.concurrent('each URL is judged on its own, with what Belay does without each thing', async () => {
  const [full, plain, bare] = await checksBehind([
    [],
    [
      on('eth_getLogs', ({ params }) =>
        params[0].address ? undefined : rpcError('Please specify an address', -32701),
      ),
      logRangeLimit(10, rpcError('Up to a 10 block range at /provider-secret', -32600)),
      on('trace_block', { status: 403 }),
      on('debug_traceBlockByNumber', { status: 403 }),
      on('eth_call', ({ method, params }, forward) =>
        params[0].to ? forward({ method, params: params.slice(0, 2) }) : rpcError('missing "to"'),
      ),
      missing('eth_maxPriorityFeePerGas'),
      noTag,
    ],
    ['eth_getLogs', 'trace_block', 'eth_maxPriorityFeePerGas', 'eth_gasPrice'].map(missing),
  ])
  const optional = ['any-logs', 'traces', 'overrides', 'gas-rules', 'tip']
  const all = (status: string, names: string[]) => Object.fromEntries(names.map((name) => [name, status]))
  expect(statusesOf(full)).toEqual(all('ok', [...optional, 'logs', 'finality', 'rate']))
  expect(statusesOf(plain)).toEqual({ ...all('warn', [...optional, 'logs']), ...all('ok', ['finality', 'rate']) })
  expect(plain.logs.detail).toContain('over 10 blocks')
  expect(plain['any-logs']).toMatchObject({
    detail: expect.stringContaining('refuses eth_getLogs without an address'),
    remedy: expect.stringContaining('by address'),
  })
  expect(statusesOf(bare)).toMatchObject({ logs: 'fail', tip: 'fail', traces: 'ok' })
  expect(bare.traces.detail).toContain('debug_traceBlockByNumber')
})

test.concurrent('a finality tag in the config must be served, and be about as deep as the config says', async () => {
  const [deep, absent] = await checksBehind([[], [noTag]], { finalityTag: 'finalized', finalityDepth: 4 })
  expect(deep.finality).toMatchObject({ status: 'warn', remedy: expect.stringContaining('Raise "finalityDepth"') })
  expect(absent.finality.status).toBe('fail')
})

test.concurrent.each([
  [undefined, 30, 'served 4 of 30'],
  [6, 6, 'served 4 of 6'],
])('a limit is no refused method, and one burst finds it (configured: %s)', async (rpcCallsPerSecond, burst, said) => {
  const provider = await startProvider(devnet.chain(base).rpcUrl, { delayMs: 0, callsPerSecond: 4 })
  const checks = await checkProviders(configWith({ rpcUrls: [provider.url], rpcCallsPerSecond }).chains[0])
  await provider.stop()
  expect(checks.filter(({ status }) => status !== 'ok')).toMatchObject([
    { name: 'rate', status: 'warn', detail: expect.stringContaining(said) },
  ])
  expect(provider.count('eth_blockNumber')).toBe(1 + burst)
})

test("the estimate of calls follows the chain's pace", () => {
  const millionsOn = ({ blockTimeMs, finalityDepth }) => {
    const config = configWith({ blockTimeMs, finalityDepth })
    return [...estimateCalls(config, config.chains[0]).detail.matchAll(/([\d.]+) million/g)].map(([, n]) => Number(n))
  }
  const [idle, withDeposits] = millionsOn(presets.arbitrum)
  expect(idle).toBeLessThan(withDeposits)
  // Two calls a second.
  expect(withDeposits).toBeLessThan(5.2)
  expect(millionsOn(presets.ethereum)[0]).toBeLessThan(idle)
})

test('released defaults that are slow or lax on a real chain are named', () => {
  const warningsOf = (config) =>
    checkSettings(config)
      .map(({ detail }) => detail)
      .join('\n')
  const slow = { blockTimeMs: 2000, finalityDepth: 150 }
  expect(warningsOf(configWith(slow))).toMatch(/Without wallet.confirmations.* 300 s.*Without server.sdkConfirmations/s)
  expect(warningsOf(configWith(slow, { wallet: { confirmations: 40 } }))).toContain('wallet.confirmations at 40')
  expect(warningsOf(configWith({}))).not.toMatch(/confirmations/i)
  const feed = { address: presets.base.feeds.ETH.address, maxAgeSeconds: 90_000 }
  const tokens = devnet.config.chains[0].tokens.map((token) => (token.symbol === 'ETH' ? { ...token, feed } : token))
  expect(warningsOf(configWith({ tokens }))).toContain('ETH may be 90000 s old, though its feed updates every 1200 s')
  const across = { apiUrl: 'https://app.across.to/api' }
  expect(warningsOf({ ...configWith({}), bridges: { across } })).toContain('integrator id')
})
