import {
  maxUint256,
  parseEther,
  parseGwei,
  parseSignature,
  serializeCompactSignature,
  signatureToCompactSignature,
} from 'viem'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { readTokenSupport } from '../../src/chain/evm/token-support.ts'
import type { DevChain } from '../../src/devnet/chain.ts'
import { mint } from '../../src/devnet/controls.ts'
import { permit2Address } from '../../src/domain/address.ts'
import { tokenPermitCall } from '../../src/domain/token-permit.ts'
import { listLosses } from '../../src/store/gas/losses.ts'
import { findIntent } from '../../src/store/intents.ts'
import { findQuote } from '../../src/store/quotes.ts'
import { type Across, startAcross } from '../bridges/across-network.ts'
import { progressWhen } from '../bridges/fixtures.ts'
import {
  askQuote,
  bestRoute,
  caip,
  completeRoute,
  finalStatus,
  from,
  inputOf,
  quoteBody,
  request,
  signRoute,
  submitRoute,
} from '../support/blanc.ts'
import {
  approve,
  arbitrum,
  balanceOf,
  base,
  fund,
  newAccount,
  nodeOf,
  optimism,
  receiptOf,
  send,
  usdc,
} from '../support/chains.ts'
import { until } from '../support/until.ts'
import { startWorld, type World } from '../support/world.ts'

let world: World
let across: Across
let onBase: DevChain
let onArbitrum: DevChain
const stranger = newAccount()

beforeAll(async () => {
  world = await startWorld({
    async configure(config, devnet) {
      across = await startAcross(config, devnet)
      config.pricing = { layerTimeoutMs: 20_000 }
    },
  })
  ;[onBase, onArbitrum] = [base, arbitrum].map(world.chain)
  await mint(onBase, 'ETH', stranger.address, parseEther('1'))
}, 180_000)
afterAll(async () => {
  await world?.stop()
  await across?.stop()
})

async function payerWithoutGas(token = 'USDC') {
  const payer = newAccount()
  await mint(onBase, token, payer.address, usdc(100))
  return payer
}

const kindsOf = (route) =>
  route.signData.origin.map(({ primaryType }) => (primaryType === 'Permit' ? 'permit' : 'order'))
const submit = (route, origin) => request(world, '/intents', { intentId: route.intentId, signatures: { origin } })
const usdcOut = (amount?: bigint) => [{ tokenAddress: 'USDC', amount }]

async function expectCharged(payer, route, chain = onBase) {
  const paid = inputOf(route, chain.id, chain.tokens.USDC)
  expect(paid).toBeGreaterThan(0n)
  expect(await balanceOf(chain, 'USDC', payer.address)).toBe(usdc(100) - paid)
}

async function expectServed(payer, route) {
  expect((await finalStatus(world, route.intentId)).status).toBe('COMPLETED')
  expect(await balanceOf(onArbitrum, 'ETH', payer.address)).toBe(parseEther('0.01'))
  await expectCharged(payer, route)
}

/** The call that sends the route's permit, or another with the same nonce. */
async function permitCall(payer, route, changes = {}) {
  const [given] = route.signData.origin
  const permit = { ...given, message: { ...given.message, ...changes } }
  return tokenPermitCall(permit, await payer.signTypedData(permit))
}

describe('a key with USDC, no ETH and no approval signs every message', () => {
  test('across chains, and its next quote has no permit', async () => {
    const payer = await payerWithoutGas()
    const route = await bestRoute(world, payer)
    expect(kindsOf(route)).toEqual(['permit', 'order'])
    expect(route.signData.destination).toEqual(route.signData.origin[1])
    expect(route.signData.origin[0].message).toMatchObject({ spender: permit2Address, value: `${maxUint256}` })
    await completeRoute(world, route, payer)
    expect((await submitRoute(world, route, payer)).status).toBe(201)
    await expectServed(payer, route)
    expect(await nodeOf(onBase).getTransactionCount(payer)).toBe(0)
    expect(kindsOf(await bestRoute(world, payer))).toEqual(['order'])
  })

  test('on one chain', async () => {
    const payer = await payerWithoutGas()
    const route = await bestRoute(world, payer, { destinationChainId: caip(base) })
    expect(route.settlementLayer).toBe('SAME_CHAIN')
    await completeRoute(world, route, payer)
    expect(await balanceOf(onBase, 'ETH', payer.address)).toBe(parseEther('0.01'))
    await expectCharged(payer, route)
  })

  test('from two origins', async () => {
    const [payer, onOptimism] = [await payerWithoutGas(), world.chain(optimism)]
    await mint(onOptimism, 'USDC', payer.address, usdc(100))
    const accountAccessList = from({ [base]: ['USDC'], [optimism]: ['USDC'] })
    const route = await bestRoute(world, payer, { tokenRequests: usdcOut(usdc(150)), accountAccessList })
    expect(kindsOf(route)).toEqual(['permit', 'permit', 'order', 'order'])
    await completeRoute(world, route, payer)
    expect(await balanceOf(onArbitrum, 'USDC', payer.address)).toBe(usdc(150))
    for (const chain of [onBase, onOptimism]) await expectCharged(payer, route, chain)
  })

  test('over a bridge', async () => {
    const payer = await payerWithoutGas()
    const route = await bestRoute(world, payer, {
      tokenRequests: usdcOut(usdc(50)),
      options: { settlementLayers: ['ACROSS'] },
    })
    expect((await submitRoute(world, route, payer)).status).toBe(201)
    await progressWhen(world, route.intentId, (progress) => progress.bridge)
    await across.fillAll()
    expect((await finalStatus(world, route.intentId)).status).toBe('COMPLETED')
    expect(await balanceOf(onArbitrum, 'USDC', payer.address)).toBe(usdc(50))
    await expectCharged(payer, route)
  })

  test('of two quotes whose permits have one nonce, in compact signatures', async () => {
    const payer = await payerWithoutGas()
    const routes = [await bestRoute(world, payer), await bestRoute(world, payer)]
    for (const route of routes) {
      const { origin } = await signRoute(route, payer)
      const compact = origin.map((full) => serializeCompactSignature(signatureToCompactSignature(parseSignature(full))))
      expect((await submit(route, compact)).status).toBe(201)
    }
    for (const { intentId } of routes) expect((await finalStatus(world, intentId)).status).toBe('COMPLETED')
    expect(await balanceOf(onArbitrum, 'ETH', payer.address)).toBe(parseEther('0.02'))
  })
})

test.each(['INVENTORY', 'ACROSS'])("%s charges for the permit's gas", async (layer) => {
  const payer = await payerWithoutGas()
  const stored = async (tokenPermits: string, amount = usdc(50)) => {
    const changes = { tokenRequests: usdcOut(amount), options: { settlementLayers: [layer], tokenPermits } }
    return findQuote(world.core.db, world.projectId, (await bestRoute(world, payer, changes)).intentId, 0)
  }
  const call = await permitCall(payer, await bestRoute(world, payer))
  const used = (await nodeOf(onBase).estimateGas({ account: stranger, ...call })) - 21_000n
  const expectCovered = async () => {
    const [plain, permitted] = [await stored('never'), await stored('auto')]
    expect(permitted.setupMessages).toHaveLength(1)
    // A limit is one and a half times the gas that is charged.
    expect(((permitted.origins[0].gas - plain.origins[0].gas) * 2n) / 3n).toBeGreaterThan(used)
    expect(permitted.cost.fees.gas.usd).toBeGreaterThan(plain.cost.fees.gas.usd)
  }
  await expectCovered()

  // An allowance that covers the output and not the fees.
  await send(onBase, stranger, await permitCall(payer, await bestRoute(world, payer), { value: usdc(50) }))
  await expectCovered()
})

describe('who gets a permit', () => {
  test('a payer with gas only on request, and the approval is then not listed', async () => {
    const payer = newAccount()
    await fund(onBase, payer, { USDC: usdc(100) }, { approved: false })
    for (const options of [undefined, { tokenPermits: 'auto' }])
      expect(kindsOf(await bestRoute(world, payer, { options }))).toEqual(['order'])
    const route = await bestRoute(world, payer, { options: { tokenPermits: 'always' } })
    expect(route.tokenRequirements).toEqual({})
    await completeRoute(world, route, payer)
    await expectServed(payer, route)
  })

  test('nobody for a token without one, and no contract', async () => {
    const tether = await bestRoute(world, await payerWithoutGas('USDT'), {
      accountAccessList: from({ [base]: ['USDT'] }),
    })
    const contract = await payerWithoutGas()
    await nodeOf(onBase).setCode({ address: contract.address, bytecode: '0x00' })
    for (const route of [tether, await bestRoute(world, contract)]) {
      expect(kindsOf(route)).toEqual(['order'])
      expect(Object.values(route.tokenRequirements[caip(base)])).toMatchObject([{ type: 'approval' }])
    }
  })

  test('nobody for a token whose permit has another form', async () => {
    const { address } = newAccount()
    // Answers every call with a word of 1, so its type hash is not EIP-2612's.
    await nodeOf(onBase).setCode({ address, bytecode: '0x60015f5260205ff3' })
    const support = await readTokenSupport(world.core.chains.get(base), address, stranger.address)
    expect(support).toMatchObject({ balance: 1n, permitNonce: undefined })
  })

  test('nobody on alps, which refuses the option', async () => {
    const payer = await payerWithoutGas()
    const ask = (options) =>
      fetch(`${world.url}/intents/route`, {
        method: 'POST',
        headers: { 'x-api-key': world.apiKey, 'content-type': 'application/json' },
        body: JSON.stringify(quoteBody(payer, { tokenRequests: [{ tokenAddress: 'ETH', amount: '1000' }], options })),
      })
    expect((await (await ask({})).json()).tokenRequirements[base][onBase.tokens.USDC]).not.toHaveProperty('permit')
    expect(await (await ask({ tokenPermits: 'always' })).text()).toContain('no place for a permit')
    expect((await askQuote(world, payer, { options: { tokenPermits: 'maybe' } })).status).toBe(400)
  })
})

test('a payer who gets gas after the quote may approve as it says, and sign only the order', async () => {
  const payer = await payerWithoutGas()
  const route = await bestRoute(world, payer)
  const order = [await payer.signTypedData(route.signData.destination)]
  expect((await submit(route, order)).body.message).toMatch(/must approve Permit2/)
  const requirement = route.tokenRequirements[caip(base)][onBase.tokens.USDC]
  expect(requirement).toMatchObject({ type: 'approval', permit: true })
  await mint(onBase, 'ETH', payer.address, parseEther('0.001'))
  await approve(onBase, payer, 'USDC', requirement.spender, BigInt(requirement.amount))
  expect((await submit(route, order)).status).toBe(201)
  await expectServed(payer, route)
})

test('a permit that someone else has sent does no harm', async () => {
  const payer = await payerWithoutGas()
  const route = await bestRoute(world, payer)
  await send(onBase, stranger, await permitCall(payer, route))
  expect((await submitRoute(world, route, payer)).status).toBe(201)
  await expectServed(payer, route)
})

test('a refusal names the signature at fault, or the spent nonce', async () => {
  const payer = await payerWithoutGas()
  const route = await bestRoute(world, payer)
  const [permit, order] = (await signRoute(route, payer)).origin
  const refusal = async (...origin) => JSON.stringify((await submit(route, origin)).body)
  for (const wrong of [order, '0x12']) expect(await refusal(wrong, order)).toMatch(/over the permit.*origin\[0\]/)
  expect(await refusal(permit, permit)).toMatch(/over this intent.*origin\[1\]/)
  expect(await refusal(permit, permit, order)).toMatch(/Expected 2 origin signature/)
  await send(onBase, stranger, await permitCall(payer, route, { value: 0n }))
  expect(await refusal(permit, order)).toMatch(/nonce may have been used/)
  expect(await balanceOf(onBase, 'USDC', payer.address)).toBe(usdc(100))
})

test("a permit that is spoiled after the submit costs one claim, out of the payer's budget", async () => {
  const [payer, node] = [await payerWithoutGas(), nodeOf(onBase)]
  const route = await bestRoute(world, payer)
  await node.setAutomine(false)
  onTestFinished(() => node.setAutomine(true))
  const fees = { gas: 200_000n, maxFeePerGas: parseGwei('200'), maxPriorityFeePerGas: parseGwei('100') }
  const spoiler = await node.sendTransaction({
    account: stranger,
    ...(await permitCall(payer, route, { value: 0n })),
    ...fees,
  })
  expect((await submitRoute(world, route, payer)).status).toBe(201)
  await until(async () => (await node.getTxpoolStatus()).pending > 1, 'the claim to be sent')
  await node.mine({ blocks: 1 })
  await node.setAutomine(true)
  const { transactions } = await node.getBlock({ blockNumber: (await receiptOf(onBase, spoiler)).blockNumber })
  const claim = await receiptOf(onBase, transactions[1])

  expect((await finalStatus(world, route.intentId)).status).toBe('FAILED')
  expect(await balanceOf(onBase, 'USDC', payer.address)).toBe(usdc(100))
  expect(await balanceOf(onArbitrum, 'ETH', payer.address)).toBe(0n)
  const losses = (await listLosses(world.core.db)).filter((loss) => loss.payer === payer.address)
  expect(losses).toHaveLength(1)
  expect(losses[0].wei).toBe(claim.gasUsed * claim.effectiveGasPrice)
  expect(claim.gasUsed).toBeLessThan((await findIntent(world.core.db, route.intentId)).route.origins[0].gas)
})
