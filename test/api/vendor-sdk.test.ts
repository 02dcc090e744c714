import { RhinestoneSDK } from '@rhinestone/sdk'
import { afterAll, beforeAll, expect, test, vi } from 'vitest'
import { nativeToken } from '../../src/domain/address.ts'
import { approve, arbitrum, balanceOf, base, nodeOf, usdc, viemChain } from '../support/chains.ts'
import { startWorld, type World } from '../support/world.ts'
import { alps, apiOf, blanc, expectPaidOnce, http, newPayer, wanted } from './http.ts'
import { holdFills } from './mining.ts'

let world: World
beforeAll(async () => {
  world = await startWorld({ chainIds: [base, arbitrum] })
  // The SDK falls back to public nodes for any chain that it has no URL for.
  const plainFetch = fetch
  vi.stubGlobal('fetch', (input, init) => {
    if (new URL(input.url ?? input).hostname !== '127.0.0.1') throw new Error('The SDK tried to leave loopback')
    return plainFetch(input, init)
  })
})
afterAll(() => world.stop())

async function sdkFor(payer, apiKey = world.apiKey) {
  const urls = Object.fromEntries(world.devnet.chains.map((chain) => [chain.id, chain.rpcUrl]))
  const sdk = new RhinestoneSDK({ apiKey, endpointUrl: world.url, provider: { type: 'custom', urls } })
  const account = await sdk.createAccount({ account: { type: 'eoa' }, eoa: payer })
  const prepare = (changes = {}) =>
    account.prepareTransaction({
      sourceChains: [viemChain(world.chain(base))],
      targetChain: viemChain(world.chain(arbitrum)),
      sourceAssets: { [base]: [world.chain(base).tokens.USDC] },
      tokenRequests: [{ address: nativeToken, amount: wanted }],
      calls: [],
      ...changes,
    })
  const submit = async (prepared) => account.submitTransaction(await account.signTransaction(prepared))
  return { sdk, account, prepare, submit }
}

const classOf = (failing: Promise<unknown>) =>
  failing.then(
    () => 'no error',
    (error) => error.constructor.name,
  )

test('the unmodified SDK does the main job, and reads the portfolio', async () => {
  const [payer, onBase] = [await newPayer(world, { approved: false }), world.chain(base)]
  const { account, prepare, submit } = await sdkFor(payer)
  const prepared = await prepare()
  const { spender, amount } = prepared.intentRoute.tokenRequirements[base][onBase.tokens.USDC]
  await approve(onBase, payer, 'USDC', spender)
  const submitted = await submit(prepared)
  const { fill } = await account.waitForExecution(submitted, false)

  expect((await nodeOf(world.chain(arbitrum)).getTransactionReceipt({ hash: fill.hash })).status).toBe('success')
  await expectPaidOnce(world, payer, BigInt(amount))
  await apiOf(world, alps).completed(submitted.id)
  const held = (await account.getPortfolio()).find(({ symbol }) => symbol === 'USDC')
  expect(held.balances).toEqual({ locked: 0n, unlocked: usdc(100) - BigInt(amount) })
})

test('it throws its own class for each refusal', async () => {
  const payer = await newPayer(world)
  const { sdk, prepare, submit } = await sdkFor(payer)
  const { USDC } = world.chain(arbitrum).tokens
  const revertingCall = { calls: [{ to: USDC, data: '0xdeadbeef' }] }
  expect({
    balance: await classOf(prepare({ tokenRequests: [{ address: nativeToken, amount: 10n ** 18n }] })),
    layers: await classOf(prepare({ settlementLayers: ['ECO'] })),
    key: await classOf((await sdkFor(payer, 'wrong')).prepare()),
    call: await classOf(prepare(revertingCall).then(submit)),
    split: await classOf(sdk.splitIntents({ chain: viemChain(world.chain(arbitrum)), tokens: { [USDC]: 10n ** 30n } })),
  }).toEqual({
    balance: 'InsufficientBalanceError',
    layers: 'NoPathFoundError',
    key: 'InvalidApiKeyError',
    call: 'SimulationFailedError',
    split: 'InsufficientLiquidityError',
  })
})

test('an intent that expires ends its polling, with a reason and with nothing taken', async () => {
  const payer = await newPayer(world)
  const { account, prepare, submit } = await sdkFor(payer)
  const submitted = await holdFills(world, async () => {
    const submitted = await submit(await prepare())
    await nodeOf(world.chain(base)).increaseTime({ seconds: 1000 })
    return submitted
  })
  expect(await classOf(account.waitForExecution(submitted, false))).toBe('IntentFailedError')

  for (const version of [alps, blanc]) {
    const read = async (headers = {}) =>
      (await http(world, `${version.paths.status}/${submitted.id}`, { headers })).body
    expect(await read()).toMatchObject({
      status: 'EXPIRED',
      failureReason: expect.stringContaining('Expired'),
      refunds: [],
    })
    expect((await read({ 'x-sdk-version': '2.2.4' })).status).toBe('FAILED')
  }
  const { operations } = (await apiOf(world, blanc).status(submitted.id)).body
  expect(operations.map(({ items }) => items)).toEqual([
    [{ type: 'CLAIM', status: 'FAILED' }],
    [{ type: 'FILL', status: 'FAILED' }],
  ])
  expect(await balanceOf(world.chain(base), 'USDC', payer.address)).toBe(usdc(100))
})
