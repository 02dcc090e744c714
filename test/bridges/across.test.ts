import { encodeFunctionData, erc20Abi, pad, parseEther } from 'viem'
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest'
import { sum } from '../../src/domain/money.ts'
import type { IntentRequest } from '../../src/domain/request.ts'
import { totalFees } from '../../src/domain/route.ts'
import { approveCall } from '../../src/domain/token-calls.ts'
import { defaultOn } from '../../src/protocol/deployments.ts'
import { findIntent } from '../../src/store/intents.ts'
import { changeProjectBalances } from '../../src/store/projects.ts'
import { listOpenReservations } from '../../src/store/reservations.ts'
import { bestRoute, finalStatus, request, submitRoute } from '../support/blanc.ts'
import { approve, arbitrum, balanceOf, base, fund, newAccount, nodeOf, optimism, usdc } from '../support/chains.ts'
import { intentRequest, quote, reach, submit } from '../support/intents.ts'
import { until } from '../support/until.ts'
import { startWorld, type World } from '../support/world.ts'
import { type Across, startAcross } from './across-network.ts'
import { audit, auditWith, payerWith, progressWhen, sendIntoBridge, setStock } from './fixtures.ts'

let world: World
let across: Across
const [from, to] = [() => world.chain(base), () => world.chain(arbitrum)]
const plentyOfStock = usdc(100_000)

beforeAll(async () => {
  world = await startWorld({
    async configure(config, devnet) {
      across = await startAcross(config, devnet)
      // Generous, so that only a layer that really is silent is left out on a busy machine.
      config.pricing = { layerTimeoutMs: 20_000 }
    },
  })
  await setStock(to(), 'USDC', plentyOfStock)
}, 180_000)

afterEach(() => {
  Object.assign(across.api, { mode: 'up', maxDepositUsd: 1_000_000, fillSeconds: 4 })
})

afterAll(async () => {
  await world?.stop()
  await across?.stop()
})

const wantsUsdc = (amount?: bigint): Partial<IntentRequest> => ({ outputs: [{ token: 'USDC', amount }] })
const overAcross = (amount?: bigint) => ({ ...wantsUsdc(amount), layers: { include: ['ACROSS'] } })
const plan = (payer: { address: `0x${string}` }, changes: Partial<IntentRequest>) =>
  world.core.router.plan(intentRequest(world, payer, changes))
const layersOf = async (...args: Parameters<typeof plan>) => (await plan(...args)).map((route) => route.layer)
const recipientAt = (address: `0x${string}`) => ({ address, type: 'eoa' as const, setupOps: [], delegations: [] })

async function completeOverAcross(...args: [ReturnType<typeof newAccount>, Partial<IntentRequest>]) {
  const route = await sendIntoBridge(world, ...args)
  await across.fillAll()
  return reach(world, route.id, 'COMPLETED')
}

async function withStock(amount: bigint, work: () => Promise<void>) {
  await setStock(to(), 'USDC', amount)
  await work().finally(() => setStock(to(), 'USDC', plentyOfStock))
}

describe('an intent over Across', () => {
  it('is filled by an independent relayer on the real SpokePool', async () => {
    const payer = await payerWith(from(), { USDC: usdc(2000) })
    const watched = () =>
      Promise.all([
        balanceOf(from(), 'USDC', across.on(base).spokePool),
        balanceOf(from(), 'USDC', world.treasury),
        balanceOf(to(), 'USDC', across.relayer.address),
        balanceOf(to(), 'USDC', world.treasury),
      ])
    const before = await watched()
    const route = await sendIntoBridge(world, payer, { ...overAcross(usdc(1000)), appFeeBps: 10 })
    const deposit = await across.lastDeposit(from())
    expect(deposit.depositor).toBe(pad(payer.address))
    // The stand-in asks $0.05 and 3 bps of the deposit.
    const asked = usdc(0.05) + (deposit.inputAmount * 3n) / 10_000n
    expect(deposit.inputAmount - usdc(1000) - asked).toBeGreaterThanOrEqual(0n)
    expect(deposit.inputAmount - usdc(1000) - asked).toBeLessThan(5n)

    const receipt = await across.fill(deposit)
    const { progress } = await reach(world, route.id, 'COMPLETED')
    expect(progress.fill?.txHash).toBe(receipt.transactionHash)
    expect(progress.bridge?.reference).toBe(`${deposit.depositId}`)
    const paid = route.origins[0].inputs[0].amount
    expect(await balanceOf(from(), 'USDC', payer.address)).toBe(usdc(2000) - paid)
    expect(await balanceOf(to(), 'USDC', payer.address)).toBe(usdc(1000))
    const changes = (await watched()).map((balance, index) => balance - before[index])
    expect(changes).toEqual([deposit.inputAmount, paid - deposit.inputAmount, -usdc(1000), 0n])
    expect(route.cost.fees.app.usd).toBe(parseEther('1'))
    expect(paid - usdc(1000)).toBe((totalFees(route.cost.fees) + 10n ** 12n - 1n) / 10n ** 12n)
    const receiptOfClaim = await nodeOf(from()).getTransactionReceipt({
      hash: progress.origins[0].claim?.txHash ?? '0x',
    })
    const work = defaultOn(world.core.chains.get(base)).bridges.work.ACROSS
    expect(Math.abs(Number(work.gas) / Number(receiptOfClaim.gasUsed) - 1)).toBeLessThan(0.25)
  })

  it('is served with zero inventory, across a restart', () =>
    withStock(0n, async () => {
      const payer = await payerWith(from(), { USDC: usdc(600) })
      expect(await layersOf(payer, wantsUsdc(usdc(500)))).toEqual(['ACROSS'])
      const route = await sendIntoBridge(world, payer, wantsUsdc(usdc(500)))
      await world.server.stop()
      await across.fillAll()
      await nodeOf(to()).mine({ blocks: 1100, interval: 0 })
      await world.restart()
      await reach(world, route.id, 'COMPLETED')
      expect(await balanceOf(from(), 'USDC', payer.address)).toBe(usdc(600) - route.origins[0].inputs[0].amount)
      expect(await balanceOf(to(), 'USDC', payer.address)).toBe(usdc(500))
      expect(await balanceOf(to(), 'USDC', world.treasury)).toBe(0n)
    }))

  it('shows its bridgeFill and its BRIDGE_FILL over HTTP', async () => {
    const payer = await payerWith(from(), { USDC: usdc(200) })
    const route = await bestRoute(world, payer, {
      tokenRequests: [{ tokenAddress: to().tokens.USDC, amount: usdc(100) }],
      options: { settlementLayers: { include: ['ACROSS'] } },
    })
    expect(route).toMatchObject({
      settlementLayer: 'ACROSS',
      bridgeFill: { type: 'ACROSS', destinationChainId: arbitrum },
    })
    expect((await submitRoute(world, route, payer)).status).toBe(201)
    await progressWhen(world, route.intentId, (progress) => progress.bridge)
    const { transactionHash } = await across.fill(await across.lastDeposit(from()))
    expect(await finalStatus(world, route.intentId)).toMatchObject({
      status: 'COMPLETED',
      operations: [
        { chain: base, items: [{ type: 'CLAIM', status: 'COMPLETED' }] },
        { chain: arbitrum, items: [{ type: 'BRIDGE_FILL', status: 'COMPLETED', txHash: transactionHash }] },
      ],
    })
    expect(await balanceOf(to(), 'USDC', payer.address)).toBe(usdc(100))
  })

  it('deposits once when the server restarts before the deposit is mined', async () => {
    const payer = await payerWith(from(), { USDC: usdc(300) })
    const node = nodeOf(from())
    await node.setAutomine(false)
    const route = await submit(world, await quote(world, payer, overAcross(usdc(100))), payer)
    await until(async () => (await node.getTxpoolStatus()).pending > 0, 'the deposit to be sent')
    await world.restart()
    await node.setAutomine(true)
    await node.mine({ blocks: 1 })
    await progressWhen(world, route.id, (progress) => progress.bridge)
    await across.fillAll()
    await reach(world, route.id, 'COMPLETED')
    expect(await balanceOf(from(), 'USDC', payer.address)).toBe(usdc(300) - route.origins[0].inputs[0].amount)
    expect(await balanceOf(to(), 'USDC', payer.address)).toBe(usdc(100))
  })

  it('spends the whole balance in a max-out, from the origin that delivers most', async () => {
    const payer = await payerWith(from(), { USDC: usdc(250) })
    await fund(world.chain(optimism), payer, { USDC: usdc(40) })
    const sources = { allow: [{ chainId: optimism }, { chainId: base }], deny: [] }
    const { route } = await completeOverAcross(payer, { ...overAcross(), sources })
    const delivered = await balanceOf(to(), 'USDC', payer.address)
    expect(delivered).toBe(route.target.tokenOut[0].amount)
    expect(delivered).toBeGreaterThan(usdc(245))
    expect(await balanceOf(from(), 'USDC', payer.address)).toBe(0n)
    expect(await balanceOf(world.chain(optimism), 'USDC', payer.address)).toBe(usdc(40))
  })

  it.each([
    ['ETH', 'an EOA'],
    ['WETH', 'an EOA'],
    ['ETH', 'a contract'],
    ['WETH', 'a contract'],
  ] as const)('delivers %s to %s in the form that was signed', async (token, kind) => {
    const payer = await payerWith(from(), { WETH: parseEther('1') })
    const recipient = newAccount().address
    if (kind === 'a contract') await nodeOf(to()).setCode({ address: recipient, bytecode: '0x00' })
    const held = () => Promise.all((['ETH', 'WETH'] as const).map((form) => balanceOf(to(), form, recipient)))
    const before = await held()
    await completeOverAcross(payer, {
      layers: { include: ['ACROSS'] },
      outputs: [{ token, amount: parseEther('0.5') }],
      sources: { allow: [{ chainId: base, token: 'WETH' }], deny: [] },
      recipient: recipientAt(recipient),
    })
    const gained = (await held()).map((balance, index) => balance - before[index])
    expect(gained).toEqual(token === 'ETH' ? [parseEther('0.5'), 0n] : [0n, parseEther('0.5')])
  })

  it('takes no look-alike fill for its own, and follows a fill that a reorg undoes', async () => {
    const arbitrumConfig = world.config.chains.find((chain) => chain.id === arbitrum) ?? { finalityDepth: 1 }
    arbitrumConfig.finalityDepth = 5
    await world.restart()
    const payer = await payerWith(from(), { USDC: usdc(200) })
    const route = await sendIntoBridge(world, payer, overAcross(usdc(100)))
    const deposit = await across.lastDeposit(from())
    await across.fill({ ...deposit, outputAmount: 1n })
    const first = await across.fill(deposit)
    await across.fill({ ...deposit, outputAmount: 2n })
    expect((await reach(world, route.id, 'FILLED')).progress.fill?.txHash).toBe(first.transactionHash)

    await nodeOf(to()).request({ method: 'anvil_reorg', params: [2, []] } as never)
    await nodeOf(to()).mine({ blocks: 6 })
    expect((await reach(world, route.id, 'PENDING')).progress.fill).toBeUndefined()
    expect(await balanceOf(to(), 'USDC', payer.address)).toBe(1n)
    const second = await across.fill(deposit)
    await nodeOf(to()).mine({ blocks: 4 })
    expect((await reach(world, route.id, 'COMPLETED')).progress.fill?.blockNumber).toBe(Number(second.blockNumber))
    expect(await balanceOf(to(), 'USDC', payer.address)).toBe(usdc(100) + 1n)
    arbitrumConfig.finalityDepth = 1
    await world.restart()
  })

  it('fails and takes nothing when the payer withdraws the approval after submitting', async () => {
    const payer = await payerWith(from(), { USDC: usdc(200) })
    await world.restart({ role: 'api' })
    const route = await submit(world, await quote(world, payer, overAcross(usdc(100))), payer)
    await approve(from(), payer, 'USDC', undefined, 0n)
    await world.restart()
    const { progress } = await reach(world, route.id, 'FAILED')
    expect(progress.failureReason).toContain('TRANSFER_FROM_FAILED')
    expect(await balanceOf(from(), 'USDC', payer.address)).toBe(usdc(200))
  })
})

describe('destination calls over Across', () => {
  const pay = (shop: `0x${string}`, amount: bigint) => ({
    to: to().tokens.USDC,
    value: 0n,
    data: encodeFunctionData({ abi: erc20Abi, functionName: 'transfer', args: [shop, amount] }),
  })

  it('run in the handler, which passes what is left to the recipient', async () => {
    const [payer, shop] = [await payerWith(from(), { USDC: usdc(200) }), newAccount().address]
    await completeOverAcross(payer, { ...overAcross(usdc(100)), calls: [pay(shop, usdc(70))] })
    const holders = [shop, payer.address, across.on(arbitrum).handler]
    const balances = await Promise.all(holders.map((holder) => balanceOf(to(), 'USDC', holder)))
    expect(balances).toEqual([usdc(70), usdc(30), 0n])
  })

  it('are refused at the quote if they would fail, with or without stock to try them on', async () => {
    const payer = await payerWith(from(), { USDC: usdc(200) })
    const tooMuch = { ...overAcross(usdc(100)), calls: [pay(payer.address, usdc(100) + 1n)] }
    const refusal = { code: 'simulation-failed', field: 'destinationExecutions' }
    await expect(plan(payer, tooMuch)).rejects.toMatchObject(refusal)
    await withStock(0n, async () => {
      await expect(plan(payer, tooMuch)).rejects.toMatchObject(refusal)
      // The whole input would cover this call, and what is left after Across's fee does not.
      const [route] = await plan(payer, { ...overAcross(), calls: [pay(payer.address, 1n)] })
      const calls = [pay(payer.address, route.target.tokenOut[0].amount + usdc(0.05))]
      await expect(plan(payer, { ...overAcross(), calls })).rejects.toMatchObject(refusal)
    })
  })
})

describe('the router with Across', () => {
  let payer: ReturnType<typeof newAccount>
  beforeAll(async () => {
    payer = await payerWith(from(), { USDC: usdc(5_000_000) })
  })
  const large = wantsUsdc(usdc(50_000))

  it('filters by settlementLayers', async () => {
    expect((await layersOf(payer, large)).sort()).toEqual(['ACROSS', 'INVENTORY'])
    expect(await layersOf(payer, { ...large, layers: { exclude: ['ACROSS'] } })).toEqual(['INVENTORY'])
    expect(await layersOf(payer, { ...large, layers: { include: ['ACROSS', 'RELAY'] } })).toEqual(['ACROSS'])
    await expect(plan(payer, { ...large, layers: { include: ['OFT'] } })).rejects.toMatchObject({ code: 'no-route' })
  })

  it('ranks by selectionStrategy', async () => {
    const first = async (strategy: IntentRequest['strategy']) => (await layersOf(payer, { ...large, strategy }))[0]
    const winners = () => Promise.all((['cheapest', 'fastest', 'best'] as const).map(first))
    expect(await winners()).toEqual(['ACROSS', 'INVENTORY', 'ACROSS'])
    across.api.fillSeconds = 900
    expect(await winners()).toEqual(['ACROSS', 'INVENTORY', 'INVENTORY'])
  })

  it('offers nothing that the arbiter cannot do', async () => {
    const both = [...(wantsUsdc(usdc(10)).outputs ?? []), { token: 'USDT', amount: usdc(10) }]
    const setupOps = [approveCall(to().tokens.USDC, payer.address, 0n)]
    const recipient = { ...recipientAt(newAccount().address), type: 'contract' as const, setupOps }
    expect(await layersOf(payer, { outputs: both })).toEqual(['INVENTORY'])
    expect(await layersOf(payer, { outputs: [{ token: 'ETH', amount: parseEther('1') }] })).toEqual(['INVENTORY'])
    expect(await layersOf(payer, { ...large, recipient })).toEqual(['INVENTORY'])

    const spread = await payerWith(from(), { USDC: usdc(70) })
    await fund(world.chain(optimism), spread, { USDC: usdc(70) })
    expect(await layersOf(spread, { ...wantsUsdc(usdc(100)), sources: { deny: [] } })).toEqual(['INVENTORY'])
  })

  it('serves a smart account only when nothing has to run as that account', async () => {
    const owner = newAccount()
    await fund(from(), owner, { USDC: usdc(200) }, { approved: false })
    const delegations = [{ chainId: 0, contract: from().contracts.belayAccount }]
    const account = { address: owner.address, type: 'modular' as const, setupOps: [], delegations }
    const asAccount = { ...wantsUsdc(usdc(100)), account }
    expect(await layersOf(owner, asAccount)).toEqual(['INVENTORY'])
    await approve(from(), owner, 'USDC')
    expect(await layersOf(owner, asAccount)).toContain('ACROSS')
    const calls = [approveCall(to().tokens.USDC, payer.address, 1n)]
    expect(await layersOf(owner, { ...asAccount, calls })).toEqual(['INVENTORY'])
    const preClaimCalls = [{ chainId: base, calls: [approveCall(from().tokens.USDC, payer.address, 1n)] }]
    expect(await layersOf(owner, { ...asAccount, preClaimCalls })).toEqual(['INVENTORY'])
  })

  it('names the cause when the amount is too small, too large or not covered', async () => {
    await expect(plan(payer, overAcross(1n))).rejects.toMatchObject({ code: 'no-route', field: 'tokenRequests' })
    await expect(plan(payer, overAcross(usdc(0.2)))).rejects.toThrow('no less than 500000 of USDC')
    await expect(plan(payer, overAcross(usdc(2_000_000)))).rejects.toMatchObject({ code: 'insufficient-liquidity' })
    await expect(plan(payer, overAcross(usdc(999_999)))).rejects.toMatchObject({ code: 'insufficient-liquidity' })
    const poor = await payerWith(from(), { USDC: usdc(100) })
    await expect(plan(poor, overAcross(usdc(100)))).rejects.toMatchObject({ code: 'insufficient-balance' })
  })

  it("sponsors gas, and refuses to sponsor the relayer's fee", async () => {
    await world.core.db.write((tx) => changeProjectBalances(tx, world.projectId, { sponsorBudget: 100_000_000 }))
    const sponsorship = { gas: true, bridge: false, swap: false, protocol: false }
    const [route] = await plan(payer, { ...overAcross(usdc(100)), sponsorship })
    expect(route.cost.fees.gas.usd).toBeGreaterThan(0n)
    expect(route.origins[0].inputs[0].amount).toBe(usdc(100) + route.cost.fees.bridge.usd / 10n ** 12n)
    await expect(
      plan(payer, { ...overAcross(usdc(100)), sponsorship: { ...sponsorship, bridge: true } }),
    ).rejects.toMatchObject({
      code: 'unsupported-option',
      field: 'options.sponsorSettings',
    })
  })

  it('estimates for nobody in particular', async () => {
    const [estimate] = await world.core.router.estimate({
      projectId: world.projectId,
      from: { chainId: base, token: 'USDC' },
      to: { chainId: arbitrum, token: 'USDC' },
      exact: 'input',
      amount: usdc(500_000),
    })
    expect([estimate.route.layer, estimate.overCapacity]).toEqual(['ACROSS', false])
    expect(estimate.route.cost.inputs[0].amount).toBe(usdc(500_000))
    expect(Number(estimate.route.cost.outputs[0].amount) / 1e6).toBeCloseTo(499_850, -1)
  })

  it("knows each layer's limit for liquidity and splits", async () => {
    const { router } = world.core
    const liquidity = (token: string) =>
      router.liquidity({ chainId: base, token }, { chainId: arbitrum, token: 'USDC' })
    across.api.maxDepositUsd = 300_000
    const limit = await liquidity('USDC')
    expect(limit).toBeGreaterThan(usdc(299_800))
    expect(await layersOf(payer, wantsUsdc(limit))).toEqual(['ACROSS'])
    expect(await liquidity('USDT')).toBe(plentyOfStock)
    const lane = `sourceChainId=${base}&sourceToken=USDC&destinationChainId=${arbitrum}&destinationToken=USDC`
    expect((await request(world, `/liquidity?${lane}`)).body).toMatchObject({ maxAmount: `${limit}` })

    const split = await router.split(arbitrum, [{ token: 'USDC', amount: usdc(500_000) }])
    expect(split.parts.map(([part]) => part.amount)).toEqual([limit, plentyOfStock])
    expect(sum(split.unfillable.map(({ amount }) => amount))).toBe(usdc(400_000) - limit)
  })

  it('leaves out an API that is down or silent', async () => {
    across.api.mode = 'down'
    expect(await layersOf(payer, large)).toEqual(['INVENTORY'])
    await expect(plan(payer, overAcross(usdc(100)))).rejects.toMatchObject({ code: 'no-route' })

    across.api.mode = 'silent'
    const { pricing } = world.core.config
    // The client's own timeout is longer than this test may run.
    pricing.layerTimeoutMs = 200
    expect(await layersOf(payer, large)).toEqual(['INVENTORY'])
    await expect(plan(payer, overAcross(usdc(100)))).rejects.toThrow('ACROSS did not give a quote in time')
    pricing.layerTimeoutMs = 20_000
  })
})

describe('an Across deposit that nobody fills', () => {
  it('awaits its refund across a restart, and expires once the chain shows it', async () => {
    const destination = world.chain(optimism)
    const payer = await payerWith(from(), { USDC: usdc(300) })
    const route = await sendIntoBridge(world, payer, { ...overAcross(usdc(100)), destinationChainId: optimism })
    const paid = route.origins[0].inputs[0].amount
    const deposit = await across.lastDeposit(from())
    await across.expire(deposit)
    const waiting = await progressWhen(world, route.id, (progress) => progress.awaitingRefund)
    expect(waiting.status).toBe('PENDING')
    await expect(across.fill(deposit)).rejects.toThrow()
    expect(await balanceOf(from(), 'USDC', payer.address)).toBe(usdc(300) - paid)

    // The API's word is not enough: here it names a transaction that refunded nothing.
    await world.restart()
    across.announceRefund(deposit, waiting.origins[0].claim?.txHash ?? '0x')
    const asked = across.api.statusRequests
    await until(() => across.api.statusRequests >= asked + 2, 'the refund to be asked for')
    expect((await findIntent(world.core.db, route.id))?.progress).toEqual(waiting)

    const refundHash = await across.refund(deposit)
    const { progress } = await reach(world, route.id, 'EXPIRED')
    expect(progress.origins[0].refund?.txHash).toBe(refundHash)
    expect(progress.awaitingRefund).toBeUndefined()
    expect(await balanceOf(from(), 'USDC', payer.address)).toBe(usdc(300) - paid + deposit.inputAmount)
    expect(await balanceOf(destination, 'USDC', payer.address)).toBe(0n)
    expect(await listOpenReservations(world.core.db)).toEqual([])

    const unrefunded = await auditWith(world, route.id, (truth) => ({ ...truth, origins: waiting.origins }))
    expect(unrefunded).toEqual([{ subject: `intent ${route.id}`, problem: expect.stringContaining('refund') }])
  })
})

describe('the audit of Across intents', () => {
  it("passes true records, and finds another deposit's fill and a hidden deposit", async () => {
    const payer = await payerWith(from(), { USDC: usdc(300) })
    const one = await completeOverAcross(payer, overAcross(usdc(10)))
    const two = await completeOverAcross(payer, overAcross(usdc(10)))
    expect(await audit(world)).toEqual([])
    const subject = `intent ${two.id}`
    expect(await auditWith(world, two.id, (truth) => ({ ...truth, fill: one.progress.fill }))).toEqual([
      { subject, problem: expect.stringContaining('recorded as delivered') },
    ])
    expect(await auditWith(world, two.id, () => ({ status: 'FAILED', origins: [{ chainId: base }] }))).toEqual([
      { subject, problem: expect.stringContaining('recorded as never sent') },
    ])
  })
})
