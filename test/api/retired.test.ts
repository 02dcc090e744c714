import { afterAll, beforeAll, expect, test } from 'vitest'
import { newFolder } from '../cli/folder.ts'
import { reach, register, transfer } from '../deposits/fixtures.ts'
import { askQuote, bestRoute, caip, completeRoute, from } from '../support/blanc.ts'
import { arbitrum, base, fund, newAccount, optimism, usdc } from '../support/chains.ts'
import { startWorld, type World } from '../support/world.ts'
import { finish, newUser, rpc, sponsored } from '../wallet/fixtures.ts'

const folder = newFolder()
let world: World

beforeAll(async () => {
  world = await startWorld()
}, 120_000)
afterAll(() => Promise.all([world?.stop(), folder.remove()]))

async function read(path: string, version = '2026-04.blanc') {
  const response = await fetch(world.url + path, { headers: { 'x-api-key': world.apiKey, 'x-api-version': version } })
  const text = await response.text()
  expect(response.status, `${path}: ${text}`).toBe(200)
  return text
}

test('history reads the same after its chain or token has left the config', async () => {
  const payer = newAccount()
  await fund(world.chain(arbitrum), payer, { USDC: usdc(1000), DAI: usdc(1000) })
  await fund(world.chain(base), payer, { USDC: usdc(1000) })
  const ids = []
  const toOptimism = { destinationChainId: caip(optimism) }
  const requests = [
    toOptimism,
    { destinationChainId: caip(base), accountAccessList: from({ [arbitrum]: ['USDC'] }) },
    { ...toOptimism, accountAccessList: from({ [arbitrum]: ['DAI'] }) },
  ]
  for (const changes of requests) {
    const route = await bestRoute(world, payer, changes)
    await completeRoute(world, route, payer)
    ids.push(route.intentId)
  }
  const { client } = await newUser(world, { USDC: usdc(100) })
  const swap = { fromToken: world.chain(base).tokens.USDC, toToken: world.chain(arbitrum).tokens.DAI }
  const terms = { toChainId: arbitrum, fromAmount: usdc(50), capabilities: sponsored(world) }
  const call = await finish(world, client, await client.requestQuoteV0({ ...swap, ...terms }))
  const { address } = await register(world)
  await transfer(world.chain(base), 'USDC', address, usdc(25))
  await reach(world, address, 'completed')
  await expect.poll(() => read('/intents?status=PENDING,FILLED')).toContain('"data":[]')

  const belay = (command: string) => folder.succeed(command, { DATABASE_URL: world.database.url })
  const history = () =>
    Promise.all([
      ...ids.flatMap((id) => [
        read(`/intents/${id}?full=true`),
        read(`/intents/${id}/events`),
        read(`/intent-operation/${id}?full=true`, '2026-01.alps'),
        read(`/console/api/intents/${id}`),
      ]),
      read('/intents'),
      read(`/intents?destinationChainId=${base}`),
      read('/intent-operations', '2026-01.alps'),
      read('/console/api/intents'),
      rpc(world, 'wallet_getCallsStatus', call.id),
      rpc(world, 'wallet_getCrossChainStatus_v0', call.id),
      belay('intents list'),
      belay(`intents show ${ids[0]}`),
    ])
  const before = await history()

  world.config.chains = world.config.chains
    .filter(({ id }) => id !== base)
    .map((chain) => ({ ...chain, tokens: chain.tokens.filter(({ symbol }) => symbol !== 'DAI') }))
  await world.restart()
  for (const changes of requests) expect((await askQuote(world, payer, changes)).status).toBe(400)
  expect(await history()).toEqual(before)
  const { items } = JSON.parse(await read('/console/api/deposits'))
  expect(items).toMatchObject([{ status: 'completed', account: address, received: { chainId: base } }])
  for (const page of ['overview', 'inventory', 'plots', 'deliveries']) await read(`/console/api/${page}`)
}, 120_000)
