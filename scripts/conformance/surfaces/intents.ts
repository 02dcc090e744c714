import { nativeToken } from '../../../src/domain/address.ts'
import { toCaip2 } from '../../../src/domain/chain-id.ts'
import { isFinal } from '../../../src/domain/intent.ts'
import { signIntentOp } from '../../../test/api/alps.ts'
import { holdFills } from '../../../test/api/mining.ts'
import { signRoute } from '../../../test/support/blanc.ts'
import { arbitrum, base, fund, newAccount, usdc } from '../../../test/support/chains.ts'
import { until } from '../../../test/support/until.ts'
import type { World } from '../../../test/support/world.ts'
import type { Call, CallOptions, Surface } from '../surface.ts'

type Payer = ReturnType<typeof newAccount>

type Version = {
  chain(id: number): string | number
  quote: string
  submit: string
  status: string
  list: string
  split: string
  sign(quote: Awaited<ReturnType<Call>>, signer: Payer): Promise<{ id: string; body: unknown }>
}

const alps: Version = {
  chain: (id) => id,
  quote: 'POST /intents/route',
  submit: 'POST /intent-operations',
  status: 'GET /intent-operation/{id}',
  list: 'GET /intent-operations',
  split: 'POST /intents/split',
  sign: async ({ intentOp }, signer) => ({ id: intentOp.nonce, body: await signIntentOp(intentOp, signer) }),
}

const blanc: Version = {
  chain: toCaip2,
  quote: 'POST /quotes',
  submit: 'POST /intents',
  status: 'GET /intents/{id}',
  list: 'GET /intents',
  split: 'POST /intents/splits',
  sign: async ({ routes: [route] }, signer) => ({
    id: route.intentId,
    body: { intentId: route.intentId, signatures: await signRoute(route, signer) },
  }),
}

const wrongKey: CallOptions = { headers: { 'x-api-key': 'wrong' }, expect: 401 }

async function exerciseIntents(call: Call, world: World, version: Version): Promise<void> {
  const [payer, stranger] = [newAccount(), newAccount()]
  const ask = (changes = {}, expect?: number) =>
    call(version.quote, {
      expect,
      body: {
        account: { address: payer.address, accountType: 'EOA' },
        destinationChainId: version.chain(arbitrum),
        tokenRequests: [{ tokenAddress: nativeToken, amount: 10n ** 16n }],
        accountAccessList: { chainIds: [version.chain(base)] },
        ...changes,
      },
    })
  const read = (id: string) => call(version.status, { params: { id }, query: { full: true } })
  const finish = (id: string) => until(async () => isFinal((await read(id)).status), `intent ${id} to end`)

  await ask({}, 422)
  await ask({ destinationChainId: version.chain(1) }, 400)
  await fund(world.chain(base), payer, { ETH: 10n ** 18n })
  await ask()
  await fund(world.chain(base), payer, { USDC: usdc(1000) })
  const fromUsdc = { accountAccessList: { chainIds: [version.chain(base)], tokens: ['USDC'] } }
  const rates = { appFees: { feeBps: 100 }, protocolFees: { feeBps: 5 } }
  await ask({ ...fromUsdc, options: { ...rates, sponsorSettings: { gas: true, protocolFees: true } } })

  const quote = await ask({ ...fromUsdc, recipient: { address: stranger.address }, options: rates })
  const { id, body } = await version.sign(quote, payer)
  await call(version.submit, { body: {}, expect: 400 })
  await call(version.submit, { body: (await version.sign(quote, stranger)).body, expect: 422 })
  await call(version.submit, { body: JSON.parse(JSON.stringify(body).replaceAll(id, '1')), expect: 404 })
  await holdFills(world, async (steps) => {
    await call(version.submit, { body })
    await read(id)
    await steps.fill(id)
    await read(id)
    await call(version.list)
  })
  await finish(id)

  const sameChain = await version.sign(await ask({ ...fromUsdc, destinationChainId: version.chain(base) }), payer)
  await call(version.submit, { body: sameChain.body })
  await finish(sameChain.id)
  await call(version.status, { params: { id: 1 }, expect: 404 })
  await call(version.status, { params: { id }, ...wrongKey })
  await call(version.list, { query: { limit: 1 } })
  await call(version.list, { query: { limit: 101 }, expect: 400 })
  await call('GET /accounts/{accountAddress}/portfolio', { params: { accountAddress: payer.address } })
  await call('GET /accounts/{accountAddress}/portfolio', { params: { accountAddress: '0x1' }, expect: 400 })
}

async function exerciseMarket(call: Call, world: World, version: Version): Promise<void> {
  const [sourceToken, destinationToken] = [base, arbitrum].map((id) => world.chain(id).tokens.USDC)
  const lane = {
    sourceChainId: version.chain(base),
    sourceToken,
    destinationChainId: version.chain(arbitrum),
    destinationToken,
  }
  await call('GET /chains')
  await call('GET /liquidity', { query: lane })
  await call('GET /liquidity', { expect: 400 })
  const split = (amount: bigint, expect?: number) =>
    call(version.split, { body: { chainId: lane.destinationChainId, tokens: { [destinationToken]: amount } }, expect })
  await split(usdc(5))
  await split(0n, 400)
  await split(10n ** 30n, 422)
  if (version === alps) return
  await call('GET /chains', { headers: { 'x-api-version': 'unknown' }, expect: 400 })
  await call('POST /quotes/estimate', { body: { ...lane, direction: 'exactIn', amountIn: usdc(100) } })
  await call('POST /quotes/estimate', { body: { ...lane, direction: 'exactIn', amountIn: 1 } })
  await call('POST /quotes/estimate', { body: { ...lane, direction: 'exactOut', amountIn: 1 }, expect: 400 })
}

async function exerciseAppFees(call: Call, world: World, version: Version): Promise<void> {
  for (const operation of ['GET /app-fees/balances', 'GET /app-fees/withdrawal-targets', 'GET /app-fees/withdrawals']) {
    await call(operation)
    await call(operation, wrongKey)
  }
  const body = { targetChainId: version.chain(arbitrum), targetToken: world.chain(arbitrum).tokens.USDC }
  const read = (nonce: string, expect?: number) =>
    call('GET /app-fees/withdrawals/{nonce}', { params: { nonce }, expect })
  const nonce = await holdFills(world, async () => {
    const { requestNonce } = await call('POST /app-fees/withdrawals', { body })
    await call('POST /app-fees/withdrawals', { body, expect: 409 })
    await read(requestNonce)
    return requestNonce
  })
  await until(async () => (await read(nonce)).status === 'COMPLETED', 'the withdrawal to be paid')
  await call('POST /app-fees/withdrawals', { body, expect: 400 })
  await call('GET /app-fees/withdrawals')
  await read('1', 404)
}

function surface(spec: string, header: string, version: Version): Surface {
  return {
    spec,
    headers: { 'x-api-version': header },
    configure(config) {
      config.chains[0].explorerUrl = 'https://explorer.example'
    },
    async exercise(call, world) {
      for (const exercise of [exerciseIntents, exerciseMarket, exerciseAppFees]) await exercise(call, world, version)
    },
  }
}

export const surfaces = [surface('alps.json', '2026-01.alps', alps), surface('blanc.json', '2026-04.blanc', blanc)]
