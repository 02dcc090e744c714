import { describe, expect, test } from 'vitest'
import { treasuryCodec } from '../../src/protocol/treasury.ts'
import { askQuote, bestRoute, from, request, signRoute } from '../support/blanc.ts'
import { arbitrum, balanceOf, base, fund, optimism, usdc } from '../support/chains.ts'
import { reach } from '../support/intents.ts'
import { freePort } from '../support/ports.ts'
import { until } from '../support/until.ts'
import { type Fault, lagging, logRangeLimit, on, outage, rpcError } from './rpc-proxy.ts'
import { delivered, payerFunds, staged } from './stage.ts'

/** The node itself is the second URL, behind the proxy. */
function withSpareUrl(config, devnet) {
  for (const chain of config.chains) chain.rpcUrls.push(devnet.chain(chain.id).rpcUrl)
}

describe.concurrent('RPC', () => {
  test(
    'each way for a URL to fail moves calls to the next, and the failing one is rested',
    staged({ chain: { rpcTimeoutMs: 1500 }, configure: withSpareUrl }, async (stage) => {
      const faults: Fault[] = [
        outage,
        () => 'hang',
        () => ({ status: 200, body: '<html>' }),
        () => ({ status: 403, body: '{"error":{"code":-32000,"message":"project disabled"}}' }),
        () => rpcError('words that nobody has seen before'),
      ]
      const orders = []
      for (const fault of faults) {
        await stage.world.restart()
        const removals = [stage.origin, stage.destination].map(({ proxy }) => proxy.inject(fault))
        orders.push(await stage.order())
        await stage.expectSettled(orders)
        if (fault === outage) {
          const before = stage.origin.proxy.count()
          for (let call = 0; call < 50; call++) await stage.world.core.chains.get(base).rpc.request('eth_blockNumber')
          expect(stage.origin.proxy.count() - before).toBeLessThan(25)
        }
        for (const remove of removals) remove()
      }
    }),
  )

  test(
    'heads are pushed over a WebSocket, and polled when it cannot be reached',
    staged(
      {
        async configure(config, devnet) {
          config.chains[0].wsUrls = [devnet.chain(base).wsUrl]
          config.chains[1].wsUrls = [`ws://127.0.0.1:${await freePort()}`]
        },
      },
      async (stage) => {
        const { heads } = stage.world.core.chains.get(base)
        await stage.expectSettled([await stage.order()])
        stage.origin.proxy.inject(outage)
        await until(
          () =>
            stage.world.core.chains.get(base).rpc.isDown ||
            heads.refresh().then(
              () => false,
              () => false,
            ),
        )
        const before = heads.last.number
        await stage.origin.node.mine({ blocks: 3 })
        await until(() => heads.last.number >= before + 3, 'a pushed head')
      },
    ),
  )

  test(
    'a URL of another chain stops the start, or is never used if it turns up later',
    staged({ proxyPath: '/v2/s3cret-marker', configure: withSpareUrl }, async (stage) => {
      const { world, origin } = stage
      origin.proxy.inject(on('eth_chainId', { result: '0x1' }))
      await expect(world.restart()).rejects.toThrow(/^rpcUrls\[0\] of chain 8453 serves chain 1\.$/)

      origin.proxy.heal()
      origin.proxy.inject(on('eth_chainId', { status: 503 }, 1))
      origin.proxy.inject(on('eth_chainId', { result: '0x1' }))
      await world.restart()
      const otherCalls = () => origin.proxy.count() - origin.proxy.count('eth_chainId')
      const [calls, checks] = [otherCalls(), origin.proxy.count('eth_chainId')]
      await until(() => origin.proxy.count('eth_chainId') > checks)
      await stage.expectSettled([await stage.order()])
      expect(otherCalls()).toBe(calls)
    }),
  )

  test(
    'a key in the URL reaches no response and no log',
    staged({ proxyPath: '/base/s3cret-marker?key=s3cret-query' }, async (stage) => {
      const { world, origin } = stage
      const payer = await stage.newPayer()
      const route = await bestRoute(world, payer)
      const submission = { intentId: route.intentId, signatures: await signRoute(route, payer) }
      const { url } = origin.proxy
      const responses = []
      for (const answer of [
        rpcError(`bad request to ${url}`),
        rpcError('the key s3cret-marker is over its quota', -32005),
        rpcError('execution reverted: s3cret-query', 3),
        { status: 500, body: url },
        'reset' as const,
      ]) {
        const remove = origin.proxy.inject(on('eth_call', answer))
        responses.push(await askQuote(world, payer), await request(world, '/intents', submission))
        remove()
        await until(() => !world.core.chains.get(base).rpc.isDown)
      }
      expect(responses.filter(({ status }) => status < 400)).toEqual([])
      expect(responses.at(-1).status).toBe(503)

      origin.proxy.inject(on('eth_sendRawTransaction', rpcError(`cannot reach ${url}`), 1))
      await stage.expectSettled([await stage.order()])
      expect(world.logLines.join()).toContain('cannot reach')
      expect(JSON.stringify([responses, world.logLines])).not.toContain('s3cret')
    }),
  )

  // The hung calls outlast the test, so anything that waited for one would fail it.
  test(
    'a chain that hangs holds up neither other chains nor a shutdown',
    staged({ chainIds: [base, arbitrum, optimism], chain: { rpcTimeoutMs: 600_000 } }, async (stage) => {
      const { world } = stage
      const hung = stage.side(optimism)
      const [blocked, payer] = [await stage.newPayer(), await stage.newPayer()]
      await fund(hung.chain, blocked, { USDC: usdc(100) })
      const stuck = await stage.prepare(
        { sources: { allow: [{ chainId: optimism, token: 'USDC' }], deny: [] } },
        blocked,
      )
      hung.proxy.inject(on('eth_sendRawTransaction', () => void hung.proxy.inject(() => 'hang')))
      hung.proxy.inject(on('eth_sendRawTransaction', 'hang'))
      await stage.send(stuck)
      await until(() => hung.proxy.count('eth_sendRawTransaction'))
      const free = await stage.send(await stage.prepare({}, payer))
      await reach(world, free.id, 'COMPLETED')
      expect((await askQuote(world, payer, { accountAccessList: from({ [base]: ['USDC'] }) })).status).toBe(200)
      expect([await stage.received(free), await stage.received(stuck)]).toEqual([delivered, 0n])
      expect(await balanceOf(stage.origin.chain, 'USDC', payer.address)).toBe(payerFunds - free.paid)

      await world.server.stop()
      hung.proxy.heal()
      await world.restart()
      await reach(world, stuck.id, 'COMPLETED')
      expect(await stage.received(stuck)).toBe(delivered)
      expect(await balanceOf(hung.chain, 'USDC', blocked.address)).toBe(usdc(100) - stuck.paid)
    }),
  )

  test(
    'log ranges adapt to a limit in any words, and a node that is behind hides no log',
    staged({ configure: withSpareUrl }, async (stage) => {
      const { world, origin } = stage
      const filter = { address: world.treasury, topics: [treasuryCodec.runTopic] }
      const first = await origin.node.getBlockNumber()
      await stage.expectSettled([await stage.order()])
      const head = Number(await origin.node.getBlockNumber())

      origin.proxy.inject(on('eth_getLogs', { result: [] }))
      origin.proxy.inject(lagging(head - Number(first)))
      await world.restart()
      expect(await world.core.chains.get(base).logs.between(filter, Number(first) + 1, head)).toHaveLength(2)

      origin.proxy.heal()
      origin.proxy.inject(logRangeLimit(20, rpcError('computer says no')))
      world.config.chains[0].rpcUrls.pop()
      await world.restart()
      await origin.node.mine({ blocks: 200 })
      const before = origin.proxy.count('eth_getLogs')
      expect(await world.core.chains.get(base).logs.between(filter, Number(first) + 1, head + 200)).toHaveLength(2)
      expect(origin.proxy.count('eth_getLogs') - before).toBeLessThan(30)
    }),
  )
})
