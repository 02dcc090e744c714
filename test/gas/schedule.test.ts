import { numberToHex, pad, parseEther, parseGwei, toFunctionSelector } from 'viem'
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest'
import { readGasCosts } from '../../src/chain/evm/gas/costs.ts'
import { readSchedule, recheckSchedule } from '../../src/chain/evm/gas/schedule.ts'
import { simulate } from '../../src/chain/evm/treasury.ts'
import { setOperatorFee } from '../../src/devnet/controls.ts'
import { usualCloseGas } from '../../src/domain/gas.ts'
import { prague } from '../../src/domain/gas-schedule.ts'
import { usdToNumber } from '../../src/domain/money.ts'
import { readMarket } from '../../src/routing/market.ts'
import { calldataOf } from '../../src/routing/work.ts'
import { type Fault, on, type RpcProxy, startRpcProxy } from '../faults/rpc-proxy.ts'
import { balanceOf, base, fund, newAccount, nodeOf, send, usdc } from '../support/chains.ts'
import { complete, quote } from '../support/intents.ts'
import { startWorld, type World } from '../support/world.ts'
import { finish, newUser } from '../wallet/fixtures.ts'

let world: World
let proxy: RpcProxy
const payer = newAccount()
const buyWeth = { destinationChainId: base, outputs: [{ token: 'WETH', amount: 10n ** 15n }] }

beforeAll(async () => {
  world = await startWorld({
    chainIds: [base],
    async configure(config, devnet) {
      proxy = await startRpcProxy(devnet.chain(base).rpcUrl)
      Object.assign(config.chains[0], { rpcUrls: [proxy.url], wsUrls: [] })
    },
  })
  await fund(world.chain(base), payer, { USDC: usdc(1000) })
})
afterEach(() => proxy.heal())
afterAll(() => world?.stop().then(() => proxy.stop()))

/** The same chain, with nothing measured or kept. */
const unmeasured = () => ({ ...world.core.chains.get(base) })
const onProbe = (fault: Fault) =>
  on('eth_call', (call, forward) => (call.params[0].to ? undefined : fault(call, forward)))
const refusal = { error: { code: -32602, message: 'invalid params' } }

function countProbes() {
  const seen = { probes: 0 }
  proxy.inject(onProbe(() => void seen.probes++))
  return seen
}

test("anvil's prices are Prague's, measured once in five calls without a state override", async () => {
  await quote(world, payer, buyWeth)
  const [chain, seen, estimates] = [unmeasured(), countProbes(), proxy.count('eth_estimateGas')]
  proxy.inject(on('eth_call', ({ params }) => (params.length > 2 ? refusal : undefined)))
  for (const schedule of await Promise.all([readSchedule(chain), readSchedule(chain)])) expect(schedule).toEqual(prague)
  await readSchedule(chain)
  await quote(world, payer, buyWeth)
  expect([seen.probes, proxy.count('eth_estimateGas') - estimates]).toEqual([1, 4])
})

test('dearer slots raise the charge, the reserve and what each key keeps', async () => {
  const [usual, forked] = [unmeasured(), unmeasured()]
  await readSchedule(usual)
  proxy.inject(
    onProbe(async (_call, forward) => {
      const { result } = await forward()
      return { result: `0x${(102_927).toString(16).padStart(64, '0')}${result.slice(66)}` }
    }),
  )
  const [before, after] = await Promise.all([usual, forked].map(readGasCosts))
  expect(after.schedule.slot).toBe(102_920n)
  expect(after.reserveFor(usualCloseGas)).toBeGreaterThan((before.reserveFor(usualCloseGas) * 3n) / 2n)
  expect(after.floor).toBeGreaterThan(before.floor)
  const [cheap, dear] = await Promise.all([usual, forked].map((chain) => readMarket(chain, world.core.config.pricing)))
  expect(dear.weiFor({ gas: 22_100n, bytes: 0, newState: { slot: 1 } })).toBe(cheap.weiFor({ gas: 102_920n, bytes: 0 }))
})

test('a reading that no fork could explain leaves the last prices', async () => {
  const slotAt = (gas: bigint) =>
    onProbe(async (_call, forward) => ({ result: pad(numberToHex(gas)) + (await forward()).result.slice(66) }))
  const chain = unmeasured()
  const heal = proxy.inject(slotAt(102_927n))
  const forked = await readSchedule(chain)
  heal()
  proxy.inject(slotAt(10n ** 9n))
  proxy.inject(on('eth_estimateGas', { result: numberToHex(30_000_000) }))
  expect(await recheckSchedule(chain, 'transaction')).toEqual(forked)
  expect(await readSchedule(unmeasured())).toEqual(prague)
})

test('failing simulations share one new measurement', async () => {
  const chain = unmeasured()
  await readSchedule(chain)
  const seen = countProbes()
  const starved = { gas: 1n, calls: [{ to: payer.address, value: 1n, data: '0x' }] }
  const results = await Promise.all([1, 2, 3].map(() => simulate(chain, [starved])))
  expect([results.flat().map(({ ok }) => ok), seen.probes]).toEqual([[false, false, false], 1])
})

test("a node that refuses to be measured leaves Prague's prices, and intents go on", async () => {
  proxy.inject(onProbe(() => refusal))
  proxy.inject(on('eth_estimateGas', refusal))
  await world.restart()
  await complete(world, payer, buyWeth)
  expect(await readSchedule(world.core.chains.get(base))).toEqual(prague)
  expect(await balanceOf(world.chain(base), 'WETH', payer.address)).toBe(10n ** 15n)
})

test('calls that are all calldata are charged the floor', async () => {
  const call = { to: newAccount().address, value: 0n, data: `0x${'ab00'.repeat(10_000)}` }
  await fund(world.chain(base), payer, { ETH: parseEther('1') })
  const { gasUsed } = await send(world.chain(base), payer, call)
  const market = await readMarket(unmeasured(), world.core.config.pricing)
  expect(market.weiFor({ ...calldataOf([call]), bytes: 0 })).toBe(market.weiFor({ gas: gasUsed, bytes: 0 }))
})

test('the operator fee is in quotes, in wallet operations, in what a key must hold and in the reserve', async () => {
  const chain = world.chain(base)
  const { client } = await newUser(world, { USDC: usdc(10), ETH: parseEther('1') })
  const read = async () => {
    const costs = await readGasCosts(unmeasured())
    const order = { fromToken: chain.tokens.USDC, toToken: chain.tokens.WETH, fromAmount: usdc(10) }
    const prepared = await client.requestQuoteV0(order)
    return {
      prepared,
      operation: prepared.data[1].data.preVerificationGas * costs.feePerGas,
      quoted: (await quote(world, payer, buyWeth)).cost.fees.gas.usd,
      upFront: costs.upFront({ gas: 1_000_000n, bytes: 0 }),
      reserve: costs.reserveFor(usualCloseGas),
    }
  }
  const [perGas, fixed] = [parseGwei('10'), parseEther('0.001')]
  const before = await read()
  await setOperatorFee(chain, perGas / 100n, fixed)
  const after = await read()
  const rise = (name: string, gas: bigint) => Number(after[name] - before[name]) / Number(gas * perGas + fixed)
  expect(rise('upFront', 1_021_000n)).toBeCloseTo(1, 1)
  expect(rise('reserve', usualCloseGas)).toBeCloseTo(3, 1)
  const { status, receipts } = await finish(world, client, after.prepared)
  expect(status).toBe(200)
  const { gasUsed } = await nodeOf(chain).getTransactionReceipt({ hash: receipts[0].transactionHash })
  expect(rise('operation', gasUsed)).toBeGreaterThan(1)
  expect(rise('operation', gasUsed)).toBeLessThan(1.5)
  // A swap on one chain uses over 200,000 gas, and a coin is $3,000.
  expect(usdToNumber(after.quoted - before.quoted)).toBeGreaterThan(3000 * (0.002 + 0.001))
})

test('an oracle from before the operator fee still gives quotes', async () => {
  const chain = world.chain(base)
  // It answers 0 to getL1FeeUpperBound, and reverts on all else.
  const selector = toFunctionSelector('getL1FeeUpperBound(uint256)').slice(2)
  const bytecode = `0x5f3560e01c63${selector}146011575f5ffd5b60205ff3`
  await nodeOf(chain).setCode({ address: chain.contracts.l1FeeOracle, bytecode })
  expect((await readGasCosts(unmeasured())).operatorFee(1_000_000n)).toBe(0n)
  await complete(world, payer, { ...buyWeth, outputs: [{ token: 'DAI', amount: parseEther('1') }] })
  expect(await balanceOf(chain, 'DAI', payer.address)).toBe(parseEther('1'))
})
