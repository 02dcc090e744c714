import { once } from 'node:events'
import { createServer } from 'node:http'
import { numberToHex } from 'viem'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { balanceRead } from '../../src/chain/evm/balances.ts'
import { createChain } from '../../src/chain/evm/chain.ts'
import { readMerged } from '../../src/chain/evm/merged-reads.ts'
import { isMethodRefused, isProviderLimited } from '../../src/chain/evm/rpc/errors.ts'
import { nativeToken } from '../../src/domain/address.ts'
import { retryHeaders } from '../../src/http/status.ts'
import { createLogger } from '../../src/runtime/log.ts'
import { withPriority } from '../../src/runtime/priority.ts'
import { base, nodeOf } from '../support/chains.ts'
import { until } from '../support/until.ts'
import { startWorld, type World } from '../support/world.ts'
import { type Fault, lagging, logRangeLimit, on, outage, rpcError, startRpcProxy } from './rpc-proxy.ts'

let world: World
let head: number

beforeAll(async () => {
  world = await startWorld({ chainIds: [base] })
  await world.server.stop()
  const node = nodeOf(world.chain(base))
  await node.mine({ blocks: 100 })
  head = Number(await node.getBlockNumber())
})
afterAll(() => world.stop())

/** The chain through proxies of the test's own, so that each sees only the calls that the test causes. */
async function through(urls: number, settings = {}) {
  const proxies = await Promise.all(Array.from({ length: urls }, () => startRpcProxy(world.chain(base).rpcUrl)))
  const { config, contracts } = world.core.chains.get(base)
  const rpcUrls = proxies.map(({ url }) => url)
  const chain = createChain({ ...config, blockTimeMs: 1000, rpcUrls, ...settings }, contracts, createLogger('silent'))
  onTestFinished(async () => void (await Promise.all([chain.rpc.close(), ...proxies.map((proxy) => proxy.stop())])))
  await chain.rpc.verifyChainId()
  const { rpc } = chain
  const standings = async () => {
    // The first may be one that began before the test's last change.
    await rpc.comparison.run()
    await rpc.comparison.run()
    return rpc.upstreams.map(({ standing }) => standing)
  }
  const urlInUse = async () => {
    const before = proxies.map((proxy) => proxy.count('eth_gasPrice'))
    await rpc.request('eth_gasPrice')
    return proxies.findIndex((proxy, index) => proxy.count('eth_gasPrice') > before[index])
  }
  return { chain, rpc, proxies, proxy: proxies[0], standings, urlInUse }
}

const failure = (call: Promise<unknown>) =>
  call.then(
    () => expect.unreachable(),
    (error) => error,
  )
const ofTreasury = () => ({ address: world.treasury, topics: [] })

function changingBlocks(change: (block, tag) => object): Fault {
  return on('eth_getBlockByNumber', async ({ params }, forward) => {
    const block = (await forward()).result
    return { result: block && { ...block, ...change(block, params[0]) } }
  })
}
const minutesOld = changingBlocks(() => ({ timestamp: numberToHex(Math.floor(Date.now() / 1000) - 300) }))

describe('a limit', () => {
  test.each([{ status: 429 }, rpcError('over rate limit', -32016)])(
    '%o makes a log query wait, and neither narrows it nor marks the URL down',
    async (refusal) => {
      const { chain, rpc, proxy } = await through(1)
      proxy.inject(on('eth_getLogs', refusal, 2))
      expect((await chain.logs.next(ofTreasury(), 1, head)).through).toBe(head)
      expect([proxy.count('eth_getLogs'), rpc.isLimited, rpc.upstreams[0].pauseLeftMs]).toEqual([3, true, 0])
    },
  )

  test('Retry-After is obeyed: a read is told when to come back, and another URL serves meanwhile', async () => {
    let asked = 0
    const server = createServer((_request, response) => {
      asked += 1
      response.writeHead(429, { 'retry-after': '30' }).end()
    })
    await once(server.listen(0, '127.0.0.1'), 'listening')
    onTestFinished(() => void server.close())
    const url = `http://127.0.0.1:${server.address().port}`

    const { rpc } = await through(0, { rpcUrls: [url] })
    const error = await failure(withPriority('read', () => rpc.request('eth_gasPrice')))
    expect([isProviderLimited(error), rpc.isDown, asked]).toEqual([true, false, 1])
    expect(Number(retryHeaders(error)['retry-after'])).toBeGreaterThan(20)

    const spared = await through(0, { rpcUrls: [url, world.chain(base).rpcUrl] })
    expect(Number(await spared.rpc.request('eth_blockNumber'))).toBe(head)
    expect(asked).toBe(2)
  })

  test('a URL whose quota is spent does not hold up a call that the other refuses or fails once', async () => {
    const { chain, rpc, proxies } = await through(2)
    rpc.upstreams[0].endpoint.limit.noteRefusal(performance.now(), 60_000)
    proxies[1].inject(logRangeLimit(10, rpcError('block range is too wide')))
    proxies[1].inject(on('eth_gasPrice', outage, 1))
    expect((await chain.logs.next(ofTreasury(), 1, 16)).through).toBe(8)
    await rpc.request('eth_gasPrice')
    expect(proxies.map((proxy) => proxy.count('eth_gasPrice'))).toEqual([0, 2])
  })

  test('each URL has its own, and what does not fit in the first goes to the next', async () => {
    const { rpc, proxies } = await through(2, { rpcCallsPerSecond: [4, null] })
    await Promise.all(Array.from({ length: 30 }, () => rpc.request('eth_gasPrice')))
    const [first, second] = proxies.map((proxy) => proxy.count('eth_gasPrice'))
    expect([first > 0, first <= 4, first + second]).toEqual([true, true, 30])
  })

  test('a merged read gathers while it waits, and takes the best rank of those who joined', async () => {
    const { chain, rpc, proxy } = await through(1, { rpcCallsPerSecond: 10 })
    const order: string[] = []
    proxy.inject(({ method }) => void order.push(method))
    rpc.upstreams[0].endpoint.limit.noteRefusal(performance.now(), 500)
    const read = (holder) => readMerged(chain, [balanceRead({ token: nativeToken, holder })])
    const calls = [
      withPriority('submit', () => rpc.request('eth_gasPrice')),
      withPriority('scan', () => read(nativeToken)),
    ]
    await until(() => rpc.upstreams[0].endpoint.budget.waiting === 2)
    const [, , answers] = await Promise.all([...calls, read(world.treasury)])
    expect(order).toEqual(['eth_call', 'eth_gasPrice'])
    expect(BigInt(answers.of(balanceRead({ token: nativeToken, holder: world.treasury })))).toBe(
      await nodeOf(world.chain(base)).getBalance({ address: world.treasury }),
    )
  })
})

describe('a refused method', () => {
  test.each([{ status: 403 }, { status: 405 }, rpcError('no', -32601), rpcError('Method not allowed')])(
    '%o turns off that method on that URL, and nothing else',
    async (refusal) => {
      const { rpc, proxies, urlInUse } = await through(2)
      const trace = () => rpc.send('trace_block', [numberToHex(head)])
      proxies[0].inject(on('trace_block', refusal))
      expect([await trace(), await trace()]).toEqual([[], []])
      proxies[1].inject(on('trace_block', refusal))
      for (let call = 0; call < 6; call++) expect(isMethodRefused(await failure(trace()))).toBe(true)
      expect(proxies.map((proxy) => proxy.count('trace_block'))).toEqual([1, 3])
      expect([rpc.isDown, await urlInUse()]).toEqual([false, 0])
    },
  )

  test('one that only ever gets 429, while others are answered, is turned off too', async () => {
    const { rpc, proxy } = await through(1)
    proxy.inject(on('trace_block', { status: 429 }))
    const traced = failure(rpc.send('trace_block', ['0x1']))
    await until(() => rpc.request('eth_gasPrice').then(() => rpc.upstreams[0].refused.shapes.length))
    expect(isMethodRefused(await traced)).toBe(true)
  })

  test('403 for everything is an outage, and turns off no method', async () => {
    const { rpc, proxy } = await through(1)
    proxy.inject(() => ({ status: 403 }))
    for (const _ of [1, 2]) expect((await failure(rpc.send('trace_block', ['0x1']))).code).toBe('chain-unavailable')
    expect([rpc.isDown, rpc.upstreams[0].refused.shapes]).toEqual([true, []])
  })

  test.each([403, 413])('HTTP %i for one payload keeps neither the next call nor the chain out', async (status) => {
    const { rpc, proxy } = await through(1)
    const heal = proxy.inject(on('eth_call', { status }))
    const call = () => rpc.request('eth_call', [{ to: nativeToken }, 'latest'])
    for (const _ of [1, 2]) expect((await failure(call())).code).toBe('chain-unavailable')
    heal()
    expect([rpc.isDown, await call()]).toEqual([false, '0x'])
  })

  test('logs without an address are refused at once, and logs with one keep their range', async () => {
    const { chain, proxy } = await through(1)
    proxy.inject(on('eth_getLogs', ({ params }) => (params[0].address ? undefined : rpcError('No.', -32701))))
    for (const _ of [1, 2]) expect(isMethodRefused(await failure(chain.logs.next({ topics: [] }, 1, head)))).toBe(true)
    expect((await chain.logs.next(ofTreasury(), 1, head)).through).toBe(head)
    expect([proxy.count('eth_getLogs'), proxy.count('eth_blockNumber')]).toEqual([2, 1])
  })

  test('403 for a wide range only narrows it', async () => {
    const { chain, proxy } = await through(1)
    proxy.inject(logRangeLimit(10, { status: 403 }))
    expect((await chain.logs.next({ topics: [] }, 1, 16)).through).toBe(8)
  })

  test('state that a node has pruned fails that call alone, once', async () => {
    const { rpc, proxy } = await through(1)
    proxy.inject(on('eth_getBalance', rpcError('missing trie node 12ab')))
    expect((await failure(rpc.request('eth_getBalance', [nativeToken, '0x1']))).fault).toBe('rejected')
    expect([proxy.count('eth_getBalance'), rpc.upstreams[0].pauseLeftMs]).toEqual([1, 0])
  })
})

describe('URLs that differ', () => {
  test('one that falls behind is left, and comes back by itself', async () => {
    const { rpc, proxies, urlInUse } = await through(2)
    proxies[0].inject(
      on('eth_getBlockByNumber', async (call, forward) => {
        const { result } = await lagging(50)(call, forward)
        return { result: { ...result, timestamp: '0x1' } }
      }),
    )
    await until(async () => (await urlInUse()) === 1, 'the lagging URL to be left')
    expect(rpc.upstreams.map(({ lagBlocks }) => lagBlocks)).toEqual([50, 0])
    proxies[0].heal()
    await until(async () => (await urlInUse()) === 0, 'it to come back')
  })

  test.each([0, 1])('one that lies high, at place %i, gets no traffic', async (liar) => {
    const { chain, proxies, standings, urlInUse } = await through(2)
    proxies[liar].inject(changingBlocks((_, tag) => (tag === 'latest' ? { number: numberToHex(head + 1e6) } : {})))
    proxies[1 - liar].inject(minutesOld)
    expect(await standings()).toEqual(liar ? ['good', 'ahead'] : ['ahead', 'good'])
    expect(await urlInUse()).toBe(1 - liar)

    // Its head would make every block final.
    proxies[1 - liar].heal()
    proxies[1 - liar].inject(on('eth_getBlockByNumber', outage, 1))
    expect((await chain.heads.refresh()).number).toBe(head)
  })

  test('a forged chain, however consistent, does not displace a URL whose head is fresh', async () => {
    const { proxies, standings } = await through(2)
    proxies[0].inject(changingBlocks(() => ({ timestamp: numberToHex(Math.floor(Date.now() / 1000)) })))
    const forged = { number: numberToHex(head + 1000), hash: '0x01', parentHash: '0x01', timestamp: '0x1' }
    proxies[1].inject(on('eth_getBlockByNumber', { result: forged }))
    expect((await standings())[0]).toBe('good')
  })

  test('one whose hashes the majority denies is never asked until it agrees again', async () => {
    const { rpc, proxies, standings, urlInUse } = await through(3)
    proxies[0].inject(changingBlocks(() => ({ hash: `0x${'ab'.repeat(32)}` })))
    expect([await standings(), await urlInUse()]).toEqual([['forked', 'good', 'good'], 1])
    proxies[0].heal()
    expect([await standings(), await urlInUse()]).toEqual([['good', 'good', 'good'], 0])

    proxies[0].inject(changingBlocks(() => ({ hash: `0x${'ab'.repeat(32)}` })))
    await standings()
    for (const proxy of proxies.slice(1)) proxy.inject(outage)
    expect((await failure(rpc.request('eth_gasPrice'))).code).toBe('chain-unavailable')
  })

  test('comparing costs one call to each URL that agrees, and none where there is one URL', async () => {
    for (const urls of [1, 3]) {
      const { rpc, proxies, urlInUse } = await through(urls)
      for (let call = 0; call < 20; call++) await urlInUse()
      if (urls > 1) await until(() => rpc.upstreams.every(({ height }) => height.number === head))
      expect(proxies.map((proxy) => proxy.count('eth_getBlockByNumber'))).toEqual(urls === 1 ? [0] : [1, 1, 1])
    }
  })

  test('an empty reply is put to a second URL where the caller asks for that', async () => {
    const { chain, proxies } = await through(2)
    const all = await chain.logs.between({ topics: [] }, 0, head)
    expect(all.length).toBeGreaterThan(0)
    proxies[0].inject(on('eth_getLogs', { result: [] }))
    expect(await chain.logs.between({ topics: [] }, 0, head)).toEqual([])
    expect(await chain.logs.between({ topics: [] }, 0, head, { confirmEmpty: true })).toEqual(all)
  })
})
