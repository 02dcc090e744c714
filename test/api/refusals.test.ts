import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest'
import { mint } from '../../src/devnet/controls.ts'
import { createApiKey } from '../../src/store/api-keys.ts'
import { createProject } from '../../src/store/projects.ts'
import { findQuote } from '../../src/store/quotes.ts'
import { quoteBody } from '../support/blanc.ts'
import { arbitrum, base, newAccount, usdc } from '../support/chains.ts'
import { startWorld, type World } from '../support/world.ts'
import { alps, apiOf, blanc, expectPaidOnce, http, newPayer, withoutEffect } from './http.ts'

let world: World
let payer: ReturnType<typeof newAccount>
beforeAll(async () => {
  world = await startWorld({ chainIds: [base, arbitrum] })
  payer = await newPayer(world)
})
afterAll(() => world.stop())

const someone = newAccount().address
const call = { to: someone, value: '0', data: '0x' }
const many = (count: number, entry: unknown) => Array.from({ length: count }, () => entry)
const asking = (amount: unknown, tokenAddress = 'ETH') => ({ tokenRequests: [{ tokenAddress, amount }] })
const badAmounts = ['0', '-1', '1.5', '1e18', '0x10', '', null, 0.5, 1e18, `${2n ** 128n}`, '9'.repeat(5000), ['1']]

/** Each is refused without a look at any chain. */
const malformed: [changes: object, status: number, cause: string][] = [
  ...badAmounts.map((amount) => [asking(amount), 400, 'tokenRequests[0].amount: Expected a decimal string']),
  [{ destinationChainId: 1 }, 400, 'destinationChainId: Chain 1 is not supported'],
  [{ destinationChainId: 'solana:mainnet' }, 400, 'destinationChainId: Expected the id of an EVM chain'],
  [asking('1', someone), 400, `tokenRequests[0].tokenAddress: Token ${someone} is not supported`],
  [asking('1', '0x123'), 400, 'tokenRequests[0].tokenAddress: Expected'],
  [asking('1', 'US\0DC'), 400, 'tokenRequests[0].tokenAddress: Expected'],
  [{ account: undefined }, 400, 'account: '],
  [{ account: { address: '0x12' } }, 400, 'account.address: Expected an address'],
  [{ tokenRequests: [] }, 400, 'tokenRequests: Request at least one'],
  [{ tokenRequests: [{ tokenAddress: 'ETH' }, { tokenAddress: 'USDC' }] }, 400, 'tokenRequests: Only one token'],
  [
    { tokenRequests: many(11, { tokenAddress: 'ETH', amount: '1' }) },
    400,
    'tokenRequests: It has too many entries: the limit is 10',
  ],
  [{ destinationExecutions: many(33, call) }, 400, 'destinationExecutions: It has too many'],
  [{ destinationExecutions: [{ ...call, data: '0x123' }] }, 400, 'destinationExecutions[0].data: Expected hex'],
  [
    { destinationExecutions: many(2, { ...call, data: `0x${'00'.repeat(20_000)}` }) },
    400,
    'The calls hold 40000 bytes',
  ],
  [{ preClaimExecutions: { [base]: many(11, call) } }, 400, 'preClaimExecutions.8453: It has too many'],
  [{ preClaimExecutions: { [base]: [call], 'eip155:8453': [call] } }, 400, 'listed twice'],
  [{ destinationGasLimit: '5000001' }, 400, 'destinationGasLimit: The limit is'],
  [{ destinationGasUnits: '5000001' }, 400, 'destinationGasLimit: The limit is'],
  [{ destinationGasLimit: '1', destinationGasUnits: '2' }, 400, 'destinationGasLimit: It is also given'],
  [{ accountAccessList: [] }, 400, 'accountAccessList: The access list leaves no token'],
  [{ accountAccessList: [{ chainId: base }] }, 400, 'accountAccessList[0].tokenAddress: Expected'],
  [{ accountAccessList: { chainIds: many(201, base) } }, 400, 'accountAccessList.chainIds: It has too many'],
  [{ accountAccessList: { chainTokens: { base: ['USDC'] } } }, 400, 'accountAccessList.chainTokens.base: Expected'],
  [{ options: { appFees: { feeBps: 10_001 } } }, 400, 'options.appFees.feeBps: Expected'],
  [{ options: { settlementLayers: { exclude: ['ACCROSS'] } } }, 400, 'options.settlementLayers.exclude[0]: '],
  [{ options: { sponsorSettings: { gas: true, gasSponsored: false } } }, 400, 'options.sponsorSettings.gas: '],
  [{ options: { signatureMode: 7 } }, 400, 'options.signatureMode: '],
  [{ options: { topupCompact: true } }, 422, 'options.topupCompact: '],
  [{ options: { signatureMode: 0 } }, 422, 'options.signatureMode: EMISSARY needs'],
  [{ options: { signatureMode: 'EMISSARY_EXECUTION' } }, 422, 'options.signatureMode: '],
  [{ options: { quoters: { include: ['1inch'] } } }, 422, 'options.quoters: '],
  [{ options: { quoters: { exclude: ['Uniswap'] } } }, 422, 'options.quoters: '],
  [{ options: { customDeadline: 1 } }, 422, 'options.customDeadline: '],
]

describe.each([alps, blanc])('$name', (version) => {
  const api = () => apiOf(world, version)

  async function expectRefusal(send: () => ReturnType<typeof http>, status: number, cause: string, knownAs: string[]) {
    const reply = await withoutEffect(world, send)
    expect([reply.status, version.causeOf(reply.body)]).toEqual([status, expect.stringContaining(cause)])
    expect(reply.body.traceId).toBe(reply.headers.get('x-trace-id'))
    expect(version === alps ? reply.body.errors[0].message : reply.body.code).toBe(knownAs[version === alps ? 0 : 1])
  }

  test('refuses malformed quotes by field and cause, before any call to a chain', async () => {
    // A worker makes calls of its own.
    await world.restart({ role: 'api' })
    onTestFinished(async () => {
      vi.restoreAllMocks()
      await world.restart()
    })
    const spies = [...world.core.chains.values()].map((chain) => vi.spyOn(chain.rpc, 'send'))
    await withoutEffect(world, async () => {
      for (const [changes, status, cause] of malformed) {
        const reply = await api().ask(payer, changes)
        expect.soft([reply.status, version.causeOf(reply.body)]).toEqual([status, expect.stringContaining(cause)])
      }
    })
    const reads = () => spies.flatMap((spy) => spy.mock.calls).filter(([method]) => method === 'eth_call')
    expect(reads()).toEqual([])
    await api().ask(await newPayer(world))
    expect(reads()).not.toEqual([])
  })

  test('refuses bodies that are broken or too large', async () => {
    const post = (body: unknown) => () => api().call(version.paths.quote, body)
    await expectRefusal(post('{"account":'), 400, 'not valid JSON', ['entity.parse.failed', 'VALIDATION_ERROR'])
    const padded = quoteBody(payer, { padding: 'x'.repeat(256 * 1024) })
    await expectRefusal(post(padded), 413, '262144 bytes', ['entity.too.large', 'VALIDATION_ERROR'])
    const notObject = 'The body must be a JSON object.'
    for (const body of ['', 'null', '[]'])
      await expectRefusal(post(body), 400, notObject, [notObject, 'VALIDATION_ERROR'])
  })

  test('gives SDKs the texts and codes that they class errors by', async () => {
    const ask =
      (changes: object, who = payer) =>
      () =>
        api().ask(who, changes)
    await expectRefusal(ask({ destinationChainId: 1 }), 400, 'Chain 1', ['Unsupported chain 1', 'VALIDATION_ERROR'])
    await expectRefusal(ask(asking('1', 'NOPE')), 400, 'NOPE', [
      'Unsupported token NOPE for chain 42161',
      'VALIDATION_ERROR',
    ])
    await expectRefusal(ask(asking(10n ** 18n)), 422, 'account: ', ['Insufficient balance', 'INSUFFICIENT_LIQUIDITY'])
    const onlyEco = { options: { settlementLayers: ['ECO'] } }
    await expectRefusal(ask(onlyEco), 422, 'options.settlementLayers', ['No Path Found', 'UNPROCESSABLE_CONTENT'])
  })

  test("refuses more than the solver's inventory", async () => {
    const whale = newAccount()
    await mint(world.chain(base), 'USDC', whale.address, usdc(1e9))
    const reply = await withoutEffect(world, () => api().ask(whale, asking(usdc(1e8), 'USDC')))
    expect([reply.status, version.causeOf(reply.body)]).toEqual([
      422,
      expect.stringContaining('The solver can deliver'),
    ])
  })

  test('refuses a missing approval, a wrong signer and malformed signatures, and a dry run does nothing', async () => {
    const unapproved = await api().signed(await newPayer(world, { approved: false }))
    const refused = await withoutEffect(world, () => api().submit(unapproved.body))
    expect([refused.status, version.causeOf(refused.body)]).toEqual([
      422,
      expect.stringContaining('must approve Permit2'),
    ])

    const forged = await api().signed(payer, {}, newAccount())
    const field = version === alps ? 'signedIntentOp.originSignatures' : 'signatures.origin'
    await expectRefusal(() => api().submit(forged.body), 422, `${field}[0]`, [
      'Invalid bundle signature',
      'UNPROCESSABLE_CONTENT',
    ])

    const { id, body } = await api().signed(payer)
    const withOrigins = (origin: unknown[]) =>
      version === alps
        ? { signedIntentOp: { ...body.signedIntentOp, originSignatures: origin } }
        : { ...body, signatures: { origin } }
    const session = { preClaimSig: '0x', notarizedClaimSig: '0x' }
    await withoutEffect(world, async () => {
      for (const [origin, status] of [
        [[], 400],
        [['0xzz'], 400],
        [['0x'], 422],
        [[session], 422],
      ]) {
        const reply = await api().submit(withOrigins(origin))
        expect([reply.status, version.causeOf(reply.body)]).toEqual([status, expect.stringContaining(field)])
      }
      const dry = { options: { dryRun: true } }
      const dryRun = version === alps ? { signedIntentOp: { ...body.signedIntentOp, ...dry } } : { ...body, ...dry }
      expect((await api().submit(dryRun)).status).toBe(201)
    })
    expect((await api().status(id)).status).toBe(404)
  })

  test("knows keys, their scopes, and nothing of another project's ids", async () => {
    const { db } = world.core
    const as = (apiKey: string) => apiOf({ url: world.url, apiKey }, version)
    const other = await createApiKey(db, { projectId: (await createProject(db, { name: version.name })).id })
    const readOnly = await createApiKey(db, { projectId: world.projectId, scopes: ['read'] })
    const { id, body } = await api().signed(await newPayer(world))
    const unknownId = ['Order bundle not found', 'NOT_FOUND']
    await expectRefusal(() => as('').ask(payer), 401, 'API key', ['Authentication is required', 'UNAUTHORIZED'])
    await expectRefusal(() => as('wrong').ask(payer), 401, 'API key', ['Invalid API key', 'UNAUTHORIZED'])
    await expectRefusal(() => as(readOnly.secret).submit(body), 403, 'write scope', [
      'Insufficient permissions',
      'FORBIDDEN',
    ])
    await expectRefusal(() => as(other.secret).submit(body), 404, id, unknownId)
    await api().submit(body)
    await api().completed(id)
    await expectRefusal(() => as(other.secret).submit(body), 404, id, unknownId)
    await expectRefusal(() => as(other.secret).status(id, '?full=true'), 404, id, unknownId)
    const asBearer = { 'x-api-key': 'jwt', authorization: `Bearer ${readOnly.secret}` }
    expect((await http(world, `${version.paths.status}/${id}`, { headers: asBearer })).status).toBe(200)
  })

  test('takes a quote a second before it expires, and not a second after', async () => {
    const owner = await newPayer(world)
    const [early, late] = [await api().signed(owner), await api().signed(owner)]
    const submitAt = async ({ id, body }, offsetMs: number) => {
      const { expiresAt } = await findQuote(world.core.db, world.projectId, id, 0)
      const clock = vi.spyOn(Date, 'now').mockReturnValue(expiresAt + offsetMs)
      return api()
        .submit(body)
        .finally(() => clock.mockRestore())
    }
    expect((await submitAt(early, -1000)).status).toBe(201)
    await api().completed(early.id)
    await expectRefusal(() => submitAt(late, 1000), 404, 'expired', ['Order bundle not found', 'NOT_FOUND'])
    await expectPaidOnce(world, owner, early.spent)
  })

  test('tells nothing of a fault of its own, and logs it under the trace id', async () => {
    vi.spyOn(world.core.router, 'quote').mockRejectedValueOnce(new Error('a secret'))
    const { status, body } = await api().ask(payer)
    expect([status, version.causeOf(body)]).toEqual([500, expect.stringMatching(/^internal server error/i)])
    expect(JSON.stringify(body)).not.toContain('a secret')
    expect(world.logLines.find((line) => line.includes(body.traceId))).toContain('a secret')
  })

  test('refuses bad parameters and unknown paths in its own envelope', async () => {
    for (const [path, status, cause] of [
      [`${version.paths.status}/abc`, 400, 'id: Expected an id'],
      [`${version.paths.status}/%00`, 400, 'id: Expected an id'],
      [`${version.paths.status}/1?wait=61`, 400, 'wait: Expected a whole number, from 0 to 60'],
      [`${version.paths.status}/1?full=maybe`, 400, 'full: '],
      [`${version.paths.list}?cursor=x`, 400, 'cursor: '],
      ['/accounts/0x1/portfolio', 400, 'accountAddress: '],
      [
        '/liquidity?sourceChainId=1&sourceToken=USDC&destinationChainId=8453&destinationToken=USDC',
        400,
        'sourceChainId: ',
      ],
      ['/nowhere', 404, 'No endpoint'],
    ]) {
      const reply = await api().call(path)
      expect([reply.status, version.causeOf(reply.body)], path).toEqual([status, expect.stringContaining(cause)])
    }
  })
})

test('alps refuses an intentOp that was changed, even when the change is signed', async () => {
  const { quote } = await apiOf(world, alps).signed(payer)
  const changes = {
    sponsor: (op) => Object.assign(op, { sponsor: someone }),
    expires: (op) => op.expires++,
    serverSignature: (op) => Object.assign(op, { serverSignature: '0'.repeat(64) }),
    elements: (op) => op.elements.push(op.elements[0]),
    'elements[0].arbiter': (op) => Object.assign(op.elements[0], { arbiter: someone }),
    'elements[0].idsAndAmounts[0][1]': (op) => op.elements[0].idsAndAmounts[0].splice(1, 1, '1'),
    'elements[0].mandate.recipient': (op) => Object.assign(op.elements[0].mandate, { recipient: someone }),
    'elements[0].mandate.tokenOut[0][1]': (op) => op.elements[0].mandate.tokenOut[0].splice(1, 1, `${10n ** 18n}`),
    'elements[0].mandate.destinationOps.ops': (op) => op.elements[0].mandate.destinationOps.ops.push(call),
    'signedMetadata.account.setupOps': (op) => op.signedMetadata.account.setupOps.push(call),
    'signedMetadata.recipient': (op) => Object.assign(op.signedMetadata, { recipient: { address: someone } }),
  }
  await withoutEffect(world, async () => {
    for (const [field, change] of Object.entries(changes)) {
      const intentOp = structuredClone(quote.intentOp)
      change(intentOp)
      const { status, body } = await apiOf(world, alps).submit(await alps.sign({ intentOp }, payer))
      expect([status, body.errors[0]]).toMatchObject([
        400,
        { message: 'Invalid checksum signature', context: { field: `signedIntentOp.${field}` } },
      ])
    }
  })
})

test('a server can require the version header and limit each key', async () => {
  Object.assign(world.config.server, {
    requireVersionHeader: true,
    rateLimit: { perSecond: 0.001, burst: 1 },
    corsOrigins: ['https://app.example'],
  })
  await world.restart()
  expect(await http(world, '/chains')).toMatchObject({
    status: 400,
    body: { message: expect.stringContaining('x-api-version') },
  })
  expect((await http(world, '/openapi.json')).status).toBe(200)

  expect((await apiOf(world, blanc).call('/intents')).status).toBe(200)
  for (const version of [alps, blanc]) {
    const { status, headers, body } = await apiOf(world, version).ask(payer)
    expect([status, version.causeOf(body)]).toEqual([429, expect.stringContaining('over its limit')])
    expect(Number(headers.get('retry-after'))).toBeGreaterThan(0)
  }
  const second = await createApiKey(world.core.db, { projectId: world.projectId })
  expect((await apiOf({ url: world.url, apiKey: second.secret }, blanc).call('/intents')).status).toBe(200)

  const allowedFor = async (origin: string) =>
    (await http(world, '/chains', { headers: { origin, ...blanc.headers } })).headers.get('access-control-allow-origin')
  expect([await allowedFor('https://app.example'), await allowedFor('https://other.example')]).toEqual([
    'https://app.example',
    null,
  ])
})
