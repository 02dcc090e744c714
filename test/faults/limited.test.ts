import { expect, test } from 'vitest'
import { isMethodRefused } from '../../src/chain/evm/rpc/errors.ts'
import { createApiKey } from '../../src/store/api-keys.ts'
import { createProject } from '../../src/store/projects.ts'
import { askQuote, bestRoute, submitRoute } from '../support/blanc.ts'
import { arbitrum, balanceOf, base, newAccount } from '../support/chains.ts'
import { until } from '../support/until.ts'
import { delivered, staged } from './stage.ts'

test(
  'on a limited provider, a project fills 15 of 15 intents while another asks for over 50 quotes a second',
  staged({ realistic: true, blockTime: 0.25 }, async (stage) => {
    const { world } = stage
    const { id: projectId } = await createProject(world.core.db, { name: 'greedy' })
    const greedy = { url: world.url, apiKey: (await createApiKey(world.core.db, { projectId })).secret }
    const [greedyPayer, ...payers] = await Promise.all(Array.from({ length: 16 }, () => stage.newPayer()))

    // Plain quotes share their reads. A contract account's code takes a call of its own, and those exceed the limit.
    const quotes = []
    const account = { address: newAccount().address, accountType: 'ERC7579' }
    const startedAt = performance.now()
    const flood = setInterval(() => {
      while (quotes.length < (performance.now() - startedAt) / 16)
        quotes.push(askQuote(greedy, greedyPayer), askQuote(greedy, greedyPayer, { account }))
    }, 30)
    try {
      await until(() => quotes.length >= 100, 'the flood')
      for (let first = 0; first < payers.length; first += 5)
        await Promise.all(
          payers.slice(first, first + 5).map(async (payer) => {
            expect(await submitRoute(world, await bestRoute(world, payer), payer)).toMatchObject({ status: 201 })
          }),
        )
      for (const { address } of payers)
        await until(async () => (await balanceOf(stage.destination.chain, 'ETH', address)) === delivered, 'a fill')
    } finally {
      clearInterval(flood)
      await Promise.allSettled(quotes)
    }

    const replies = await Promise.all(quotes)
    const shed = replies.filter(({ status }) => status === 503)
    expect(replies.filter(({ status }, index) => index % 2 === 0 && status !== 200)).toEqual([])
    expect(shed.length).toBeGreaterThan(0)
    for (const { body } of shed) expect(body.message).toMatch(/is at its rate limit/)
    expect(replies.filter(({ status }) => ![200, 422, 503].includes(status))).toEqual([])
    expect(world.logLines.join()).not.toContain('keeps failing')
    expect([base, arbitrum].map((id) => world.core.chains.get(id).rpc.isDown)).toEqual([false, false])
  }),
)

test(
  'when trace methods are refused with HTTP 403, only traces are off and no quote fails',
  staged({}, async (stage) => {
    const { world, origin } = stage
    const { rpc } = world.core.chains.get(base)
    origin.proxy.inject(({ method }) => (/^(trace|debug)_/.test(method) ? { status: 403 } : undefined))
    const payer = await stage.newPayer()
    const methods = ['trace_block', 'debug_traceBlockByNumber']
    for (let round = 0; round < 11; round++) {
      const traces = methods.map((method) => rpc.send(method, ['0x1']).catch(isMethodRefused))
      const quotes = await Promise.all(Array.from({ length: 5 }, () => askQuote(world, payer)))
      expect(quotes.map(({ status }) => status)).toEqual([200, 200, 200, 200, 200])
      expect(await Promise.all(traces)).toEqual([true, true])
    }
    expect(methods.map((method) => origin.proxy.count(method))).toEqual([1, 1])
    const metrics = await (await fetch(`${world.url}/metrics`)).text()
    expect(metrics).toContain(`belay_rpc_refused_methods{chain="${base}",url="0"} 2`)
    expect(metrics).toContain(`belay_rpc_usable{chain="${base}",url="0"} 1`)
    expect(metrics).toContain(`belay_rpc_calls_total{chain="${base}",url="0",method="trace_block",outcome="error"} 1`)
    await stage.expectSettled([await stage.order()])
  }),
)
