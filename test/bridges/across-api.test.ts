import { delay, HttpResponse, type HttpResponseResolver, http } from 'msw'
import { setupServer } from 'msw/node'
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest'
import { BelayError } from '../../src/domain/errors.ts'
import { createAcrossApi } from '../../src/layers/across/api.ts'
import { errorReply, limitsReply, suggestedFeesReply } from './across-replies.ts'

const apiUrl = 'http://127.0.0.1/api'
const server = setupServer()
beforeAll(() => server.listen({ onUnhandledRequest: 'error' }))
afterEach(() => server.resetHandlers())
afterAll(() => server.close())

const [inputToken, outputToken, pool] = ['1', '2', 'A'].map((digit) => `0x${digit.repeat(40)}` as const)
const lane = { originChainId: 8453, destinationChainId: 42161, inputToken, outputToken }
const query = { ...lane, amount: 1_000_000_000n }
const reply = suggestedFeesReply({
  amount: query.amount,
  gasFee: 50_000n,
  minDeposit: 500_000n,
  maxDeposit: 10n ** 30n,
  spokePools: [pool, pool],
  fillSeconds: 4,
})

function client(changes = {}) {
  return createAcrossApi({ apiUrl, timeoutMs: 20_000, cacheMs: 0, refundPollMs: 1, ...changes })
}

function answer(path: string, resolver: HttpResponseResolver) {
  const requests: Request[] = []
  server.use(
    http.get(`${apiUrl}${path}`, (info) => {
      requests.push(info.request)
      return resolver(info)
    }),
  )
  return requests
}

describe("the client of Across's API", () => {
  it('sends the documented parameters and the key, and reads exact amounts', async () => {
    const requests = answer('/suggested-fees', () => HttpResponse.json(reply))
    const api = client({ apiUrl: `${apiUrl}/`, apiKey: 'secret' })
    expect(await api.suggestedFees({ ...query, recipient: outputToken, message: '0x1234' })).toMatchObject({
      totalRelayFee: { total: 350_000n },
      relayerGasFee: { total: 50_000n },
      timestamp: Number(reply.timestamp),
      spokePoolAddress: pool.toLowerCase(),
      limits: { minDeposit: 500_000n, maxDeposit: 10n ** 30n },
    })
    expect(Object.fromEntries(new URL(requests[0].url).searchParams)).toEqual({
      originChainId: '8453',
      destinationChainId: '42161',
      inputToken,
      outputToken,
      amount: '1000000000',
      recipient: outputToken,
      message: '0x1234',
      skipAmountLimit: 'true',
    })
    expect(requests[0].headers.get('authorization')).toBe('Bearer secret')
  })

  it('posts a long message, with the integrator id, and keeps the answers to different messages apart', async () => {
    const seen = []
    server.use(
      http.post(`${apiUrl}/suggested-fees`, async ({ request }) => {
        const { searchParams } = new URL(request.url)
        seen.push([searchParams.get('message'), searchParams.get('integratorId'), await request.json()])
        return HttpResponse.json(reply)
      }),
    )
    const api = client({ integratorId: '0x00ab', cacheMs: 60_000 })
    const messages = ['ab', 'cd'].map((byte) => `0x${byte.repeat(9000)}` as const)
    for (const message of [...messages, ...messages]) await api.suggestedFees({ ...query, message })
    expect(seen).toEqual(messages.map((message) => [null, '0x00ab', { message }]))
  })

  it('shares an answer among like requests until it is stale', async () => {
    const requests = answer('/suggested-fees', () => HttpResponse.json(reply))
    const api = client({ cacheMs: 60_000 })
    await Promise.all([api.suggestedFees(query), api.suggestedFees(query)])
    await api.suggestedFees(query)
    expect(requests).toHaveLength(1)
    await api.suggestedFees({ ...query, amount: 5n })
    expect(requests).toHaveLength(2)

    const forgetful = client({ cacheMs: 20 })
    await expect.poll(() => forgetful.suggestedFees(query).then(() => requests.length)).toBeGreaterThan(3)
  })

  it.each([
    ['AMOUNT_TOO_LOW', 'no-route'],
    ['AMOUNT_TOO_HIGH', 'insufficient-liquidity'],
    ['ROUTE_NOT_ENABLED', 'no-route'],
    ['SIMULATION_ERROR', 'simulation-failed'],
  ])('turns %s into a refusal in its own words', async (theirs, code) => {
    answer('/suggested-fees', () => HttpResponse.json(errorReply(theirs), { status: 400 }))
    await expect(client().suggestedFees(query)).rejects.toMatchObject({
      code,
      message: expect.not.stringContaining('upstream'),
    })
  })

  const failing = (code: string, status: number) => () => HttpResponse.json(errorReply(code, status), { status })
  const changed = (changes: object) => () => HttpResponse.json({ ...reply, ...changes })
  it.each([
    ['an invalid parameter', failing('INVALID_PARAM', 400), 'status 400 INVALID_PARAM'],
    ['an upstream fault', failing('UPSTREAM_RPC_ERROR', 502), 'status 502 UPSTREAM_RPC_ERROR'],
    ['a refused key', () => HttpResponse.text('No', { status: 401 }), 'Check bridges.across.apiKey'],
    ['a rate limit', () => HttpResponse.text('Too many requests', { status: 429 }), 'status 429'],
    ['a page that is not JSON', () => HttpResponse.html('<p>Maintenance</p>'), 'malformed'],
    ['a negative fee', changed({ totalRelayFee: { total: '-1' } }), 'totalRelayFee.total'],
    ['a fee that lost digits', changed({ totalRelayFee: { total: 1e30 } }), 'totalRelayFee.total'],
    ['a time in milliseconds', changed({ timestamp: '1800000000000' }), 'timestamp'],
    ['an endless fill time', changed({ estimatedFillTimeSec: 1e308 }), 'estimatedFillTimeSec'],
    ['missing limits', changed({ limits: undefined }), 'limits'],
    ['a broken connection', () => HttpResponse.error(), 'fetch'],
  ])('takes %s for an outage', async (_case, resolver, words) => {
    answer('/suggested-fees', resolver)
    const error = await client()
      .suggestedFees(query)
      .catch((thrown) => thrown)
    expect(error.message).toContain(words)
    expect(error).not.toBeInstanceOf(BelayError)
  })

  it('gives up on an API that never answers', async () => {
    answer('/suggested-fees', () => delay('infinite'))
    await expect(client({ timeoutMs: 50 }).suggestedFees(query)).rejects.toMatchObject({ name: 'TimeoutError' })
  })

  it('reads limits', async () => {
    answer('/limits', () => HttpResponse.json(limitsReply(5n, 400n)))
    expect(await client().limits(lane)).toEqual({ minDeposit: 5n, maxDeposit: 400n })
  })

  const hash = `0x${'ab'.repeat(32)}`
  it.each([
    [200, { status: 'expired', fillTx: null, depositRefundTxHash: null }, undefined],
    [200, { status: 'refunded', depositRefundTxHash: hash }, hash],
    [200, { status: 'refunded', depositRefundTxnRef: hash }, hash],
    [404, { error: 'DepositNotFoundException' }, undefined],
  ])('reads the refund from a status of %i %j', async (status, body, expected) => {
    const requests = answer('/deposit/status', () => HttpResponse.json(body, { status }))
    expect(await client().refundOf(8453, 77n)).toBe(expected)
    expect(new URL(requests[0].url).search).toBe('?originChainId=8453&depositId=77')
  })
})
