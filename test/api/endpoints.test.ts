import { getEventListeners } from 'node:events'
import { getAddress, parseSignature, serializeCompactSignature, signatureToCompactSignature } from 'viem'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { nativeToken, nativeTokenAlias } from '../../src/domain/address.ts'
import { arbitrum, balanceOf, base, fund, newAccount, usdc } from '../support/chains.ts'
import { startWorld, type World } from '../support/world.ts'
import { alps, alpsHeader, apiOf, blanc, blancHeader, expectPaidOnce, http, newPayer, wanted } from './http.ts'
import { holdFills } from './mining.ts'

let world: World
beforeAll(async () => {
  world = await startWorld({ chainIds: [base, arbitrum] })
})
afterAll(() => world.stop())

const sumOf = (values: number[]) => values.reduce((total, value) => total + value, 0)

describe('versions', () => {
  test.each([
    ['/chains', {}, 'alps'],
    ['/chains', alpsHeader, 'alps'],
    ['/chains/', { 'x-api-version': '2026-04.BLANC' }, 'blanc'],
    ['/intents', {}, 'blanc'],
    ['/intents', alpsHeader, 'blanc'],
    ['/intent-operations', blancHeader, 'alps'],
  ])('%s with %o is served by %s', async (path, headers, name) => {
    const reply = await http(world, path, { headers })
    expect([reply.status, reply.headers.get('x-api-version')]).toEqual([200, expect.stringContaining(name)])
    expect(reply.headers.has('deprecation')).toBe(name === 'alps')
  })

  test.each(['/chains', '/intent-operations', '/openapi.json'])(
    '%s lists the known ones for an unknown one',
    async (path) => {
      const { status, body } = await http(world, path, { headers: { 'x-api-version': '2030-01.k2' } })
      expect([status, body.code]).toEqual([400, 'VALIDATION_ERROR'])
      expect(body.message).toMatch(/x-api-version.*2026-01.alps and 2026-04.blanc/)
    },
  )

  test('each has its OpenAPI document, and the reference loads nothing from elsewhere', async () => {
    const anyone = { url: world.url, apiKey: '' }
    const versionAt = async (path: string, headers = {}) => (await http(anyone, path, { headers })).body.info.version
    expect(await versionAt('/openapi.json')).toBe('2026-01.alps')
    expect(await versionAt('/openapi.json', blancHeader)).toBe('2026-04.blanc')
    expect(await versionAt('/openapi.json?version=blanc', alpsHeader)).toBe('2026-04.blanc')
    expect((await http(anyone, '/openapi.json?version=../package')).status).toBe(400)

    const page = await http(anyone, '/docs/')
    expect(page.headers.get('content-security-policy')).toContain("default-src 'self'")
    const assets = [...page.body.matchAll(/(?:src|href)="(?!data:)(.*?)"/g)].map(([, path]) => path)
    expect(assets).toHaveLength(4)
    for (const path of assets) expect((await http(anyone, `/${path}`)).status, path).toBe(200)
  })

  test('browsers may send the headers and read the replies, errors included', async () => {
    const origin = { origin: 'https://app.example' }
    const asked = { ...origin, 'access-control-request-headers': 'x-api-key,x-api-version' }
    const preflight = await http({ url: world.url, apiKey: '' }, '/quotes', { method: 'OPTIONS', headers: asked })
    expect([preflight.status, preflight.headers.get('access-control-allow-headers')]).toEqual([
      204,
      'x-api-key,x-api-version',
    ])
    for (const path of ['/intents/1', '/nowhere']) {
      const { headers } = await http(world, path, { headers: origin })
      expect(headers.get('access-control-allow-origin')).toBe('*')
      expect(headers.get('access-control-expose-headers')).toContain('x-trace-id')
    }
  })
})

describe('spellings', () => {
  test('every shape of access list picks the same source', async () => {
    const [payer, { USDC }] = [await newPayer(world), world.chain(base).tokens]
    await fund(world.chain(arbitrum), payer, { USDC: usdc(100) })
    const ask = (accountAccessList: unknown) =>
      apiOf(world, blanc).ask(payer, { accountAccessList, recipient: { address: newAccount().address } })
    for (const list of [
      [{ chainId: base, tokenAddress: getAddress(USDC) }],
      [{ chainId: 'eip155:8453', tokenAddress: USDC, amount: usdc(50) }],
      { chainIds: [1, '8453'], tokens: ['usdc'] },
      { tokens: [USDC] },
      { chainTokens: { [base]: ['USDC'] } },
      { chainTokenAmounts: { 'eip155:8453': { [USDC]: usdc(50) } } },
      { exclude: { chainIds: [arbitrum], tokens: ['ETH'] } },
      { tokens: ['USDC'], exclude: { chainTokens: { [arbitrum]: ['USDC'] } } },
    ])
      expect((await ask(list)).body.routes[0].cost.input).toMatchObject([
        { chainId: 'eip155:8453', tokenAddress: USDC },
      ])
    for (const capped of [
      [{ chainId: base, tokenAddress: USDC, amount: 1 }],
      { chainTokenAmounts: { [base]: { USDC: '1' } } },
      { chainIds: [base], chainTokens: { [base]: ['WETH'] } },
    ])
      expect((await ask(capped)).body.reason).toBe('insufficient-balance')
  })

  test('address case, the native alias, older names, nulls and no-ops change nothing', async () => {
    const [api, payer] = [apiOf(world, blanc), await newPayer(world)]
    // With gas sponsored, the price does not follow the base fee.
    const priced = async (changes: object) => {
      const { input, output } = (await api.ask(payer, { options: { sponsorSettings: { gas: true } }, ...changes })).body
        .routes[0].cost
      return { input, output }
    }
    const noOps = {
      topupCompact: false,
      signatureMode: 3,
      quoters: { exclude: ['0x'] },
      feeToken: 'USDC',
      settlementLayers: { exclude: ['RELAY'] },
    }
    const plain = await priced({})
    for (const changes of [
      { account: { address: getAddress(payer.address), mockSignatures: { 0: '0x00' } }, destinationChainId: '42161' },
      { tokenRequests: [{ tokenAddress: getAddress(nativeTokenAlias), amount: wanted }], recipient: null, unknown: 1 },
      { tokenRequests: [{ tokenAddress: 'eth', amount: ` ${wanted}` }] },
      { options: { sponsorSettings: { gasSponsored: true }, ...noOps } },
    ])
      expect(await priced(changes)).toEqual(plain)
  })

  test.each([
    ['a last byte of 0 or 1', (hex) => `${hex.slice(0, -2)}0${parseSignature(hex).yParity}`],
    ['64 bytes', (hex) => serializeCompactSignature(signatureToCompactSignature(parseSignature(hex)))],
    ['capitals and no 0x', (hex) => hex.slice(2).toUpperCase()],
  ])('a signature may have %s', async (_name, respell) => {
    const [api, payer] = [apiOf(world, blanc), await newPayer(world)]
    const { id, body, spent } = await api.signed(payer)
    expect(
      (await api.submit({ intentId: id, signatures: { origin: body.signatures.origin.map(respell) } })).status,
    ).toBe(201)
    await api.completed(id)
    expect((await api.submit(body)).status).toBe(201)
    await expectPaidOnce(world, payer, spent)
  })

  test('an echoed intentOp may change case, key order and number types', async () => {
    const [api, payer] = [apiOf(world, alps), await newPayer(world)]
    const { id, body, spent } = await api.signed(payer)
    const respelled = JSON.stringify(body, (key, value) => {
      if (typeof value === 'string') return /^0x.{40}$/.test(value) ? getAddress(value) : value
      if (key === 'expires') return String(value)
      return value.constructor === Object ? Object.fromEntries(Object.entries(value).reverse()) : value
    })
    expect((await api.submit(respelled)).status).toBe(201)
    await api.completed(id)
    await expectPaidOnce(world, payer, spent)
  })
})

test('fees add up, and account for all that is spent', async () => {
  const payer = await newPayer(world)
  const options = { appFees: { feeBps: 25 }, protocolFees: { feeBps: 5 } }
  const { input, output, fees } = (await apiOf(world, blanc).ask(payer, { options })).body.routes[0].cost
  const worth = ([{ amount, decimals, price }]) => (Number(amount) / 10 ** decimals) * price.usd
  expect(sumOf(Object.values(fees.breakdown).map((line) => line.usd))).toBe(fees.total.usd)
  expect(worth(input) - worth(output)).toBeCloseTo(fees.total.usd, 5)
  expect(fees.breakdown.app.usd).toBeCloseTo(worth(output) * 0.0025, 9)

  const { feeBreakdownUSD, gasCost, tokensReceived, appFee } = (await apiOf(world, alps).ask(payer, { options })).body
    .intentCost
  const { totalFeeUSD, ...lines } = feeBreakdownUSD
  expect(sumOf(Object.values(lines))).toBe(totalFeeUSD)
  expect(gasCost.originChains[0].gasUSD + gasCost.destination.gasUSD).toBeCloseTo(lines.gasFeeUSD, 9)
  const [{ fee, feeBreakdown, amountSpent }] = tokensReceived
  expect(Object.values(feeBreakdown).reduce((total, line) => total + BigInt(line), wanted)).toBe(BigInt(amountSpent))
  expect((Number(fee) / 1e18) * output[0].price.usd).toBeCloseTo(totalFeeUSD, 9)
  expect(appFee).toMatchObject({ feeBps: 25, usdValue: fees.breakdown.app.usd })
})

test("the newer SDK's requests complete a same-chain intent, whose details show what moved", async () => {
  const [payer, friend, onBase] = [await newPayer(world), newAccount(), world.chain(base)]
  const api = apiOf(world, { ...blanc, headers: { ...blancHeader, 'x-sdk-version': '2.2.4' } })
  const { id, spent } = await api.complete(payer, {
    account: { address: getAddress(payer.address), accountType: 'EOA', setupOps: [] },
    recipient: { address: friend.address, accountType: 'EOA', setupOps: [] },
    destinationChainId: 'eip155:8453',
    destinationExecutions: [],
    tokenRequests: [{ tokenAddress: getAddress(onBase.tokens.USDC), amount: '1000000' }],
    accountAccessList: { chainIds: ['eip155:8453'], tokens: ['USDC'] },
    options: { signatureMode: 1 },
  })
  expect(await balanceOf(onBase, 'USDC', friend.address)).toBe(usdc(1))
  expect(await balanceOf(onBase, 'USDC', payer.address)).toBe(usdc(100) - spent)
  const { operations, details } = (await api.status(id, '?full=true')).body
  expect(operations).toMatchObject([{ chain: base, items: [{ type: 'FILL' }, { type: 'CLAIM' }] }])
  expect(details).toMatchObject({
    recipient: friend.address,
    settlementLayer: 'SAME_CHAIN',
    source: [{ chain: base, status: 'COMPLETED', tokens: [{ symbol: 'USDC', amount: `${spent}` }] }],
    destination: { txHash: operations[0].items[0].txHash, tokens: [{ amount: '1000000' }] },
  })
  expect((await api.status(id, '?full=false')).body.details).toBeUndefined()
})

test('a stream and a long poll stop watching when their client leaves', async () => {
  const api = apiOf(world, blanc)
  const { id, body } = await api.signed(await newPayer(world))
  const watching = () => getEventListeners(world.core.draining, 'abort').length
  await holdFills(world, async () => {
    await api.submit(body)
    const [idle, leaving] = [watching(), new AbortController()]
    const init = { headers: { 'x-api-key': world.apiKey }, signal: leaving.signal }
    const requests = ['/events', '?wait=60'].map(async (suffix) =>
      (await fetch(`${world.url}/intents/${id}${suffix}`, init)).text(),
    )
    await expect.poll(watching).toBe(idle + 2)
    expect((await http(world, `/intents/${id}/events`, { method: 'HEAD' })).status).toBe(200)
    leaving.abort()
    await Promise.allSettled(requests)
    await expect.poll(watching, { timeout: 20_000 }).toBe(idle)
  })
  await api.completed(id)
})

test('portfolios show balances and what an open intent has reserved', async () => {
  const [payer, { USDC }] = [await newPayer(world), world.chain(base).tokens]
  const portfolio = async (version, query: string, address = payer.address) =>
    (await apiOf(world, version).call(`/accounts/${address}/portfolio?${query}`)).body.portfolio
  const { id, body, spent } = await apiOf(world, blanc).signed(payer)
  await holdFills(world, async () => {
    await apiOf(world, blanc).submit(body)
    const balance = { locked: `${spent}`, unlocked: `${usdc(100) - spent}` }
    expect(await portfolio(alps, `chainIds=1,8453&tokens=8453:${getAddress(USDC)}`, getAddress(payer.address))).toEqual(
      [
        {
          tokenName: 'USDC',
          tokenDecimals: 6,
          balance,
          tokenChainBalance: [{ chainId: base, tokenAddress: USDC, balance }],
        },
      ],
    )
    expect(await portfolio(blanc, `chainIds=eip155:8453&chainIds=eip155:42161&tokens=eip155:8453:${USDC}`)).toEqual([
      {
        symbol: 'USDC',
        chains: [{ chainId: 'eip155:8453', address: USDC, decimals: 6, amount: `${usdc(100)}`, reserved: `${spent}` }],
      },
    ])
  })
  await apiOf(world, blanc).completed(id)
  const held = await portfolio(blanc, 'filterEmpty=true')
  expect(held.map(({ symbol, chains }) => [symbol, chains.length])).toEqual([
    ['ETH', 2],
    ['USDC', 1],
  ])
})

test.each([alps, blanc])("$name shows chains, and the treasury's liquidity, and splits by it", async (version) => {
  const [api, onArbitrum] = [apiOf(world, version), world.chain(arbitrum)]
  const [key, { USDC, WETH }] = [version === alps ? arbitrum : 'eip155:42161', onArbitrum.tokens]
  const chains = await apiOf({ url: world.url, apiKey: '' }, version).call('/chains')
  expect(chains.body[key]).toMatchObject({
    wrappedNativeToken: { address: WETH },
    contracts: { escrow: onArbitrum.contracts.escrow },
  })
  const { targets } = (await api.call('/app-fees/withdrawal-targets')).body
  expect(targets.find(({ chainId }) => chainId === key).tokens).toContainEqual({
    symbol: 'USDC',
    address: USDC,
    decimals: 6,
  })

  const stock = await balanceOf(onArbitrum, 'USDC', world.treasury)
  const liquidity = await api.call(
    `/liquidity?sourceChainId=8453&sourceToken=USDC&destinationChainId=${key}&destinationToken=${USDC}`,
  )
  expect(liquidity.body).toEqual({ symbol: 'USDC', decimals: 6, unlimited: false, maxAmount: `${stock}` })
  const split = (amount: bigint) =>
    api.call(version.paths.split, { chainId: key, tokens: { [getAddress(USDC)]: amount } })
  expect((await split(stock)).body).toEqual({ intents: [{ [USDC]: `${stock}` }] })
  const shortfall = { availableIntents: [{ [USDC]: `${stock}` }], unfillable: { [USDC]: '7' } }
  expect(await split(stock + 7n)).toMatchObject({
    status: 422,
    body:
      version === alps
        ? { error: 'INSUFFICIENT_LIQUIDITY', ...shortfall }
        : { code: 'INSUFFICIENT_LIQUIDITY', details: shortfall },
  })
})

test('an estimate agrees with a quote, and says why it has no route', async () => {
  const api = apiOf(world, blanc)
  const lane = {
    sourceChainId: 'eip155:8453',
    sourceToken: 'USDC',
    destinationChainId: 'eip155:42161',
    destinationToken: nativeToken,
  }
  const estimate = async (changes: object) =>
    (await api.call('/quotes/estimate', { ...lane, direction: 'exactOut', ...changes })).body
  const options = { sponsorSettings: { gas: true } }
  const { spent } = await api.signed(await newPayer(world), { options })
  expect((await estimate({ amountOut: wanted, options })).routes[0]).toMatchObject({
    status: 'ok',
    input: { amount: `${spent}` },
  })
  expect((await estimate({ direction: 'exactIn', amountIn: spent })).routes[0].input.amount).toBe(`${spent}`)

  const gasOf = async (account: object) =>
    (await estimate({ amountOut: wanted, ...account })).routes[0].fees.breakdown.gas.usd
  expect(await gasOf({ accountType: 'SMART_ACCOUNT' })).toBeGreaterThan(await gasOf({}))
  expect((await estimate({ amountOut: 10n ** 24n })).routes[0].status).toBe('over_capacity')
  expect(await estimate({ direction: 'exactIn', amountIn: 1 })).toMatchObject({
    routes: [],
    unavailableReason: 'below_minimum',
  })
  expect((await estimate({ amountOut: 1, sourceToken: 'NOPE' })).unavailableReason).toBe('unsupported_token')
  expect((await estimate({ amountIn: 1 })).message).toContain('amountOut: It is required')
})
