import { encodeFunctionData, parseEther } from 'viem'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { runAudit } from '../../src/cli/wiring/audit.ts'
import { mint } from '../../src/devnet/controls.ts'
import { depositPolicyAbi as abi, policyEntryKinds } from '../../src/protocol/v1/abi/deposits.ts'
import { type Across, startAcross } from '../bridges/across-network.ts'
import { setStock, treasuryOwner } from '../bridges/fixtures.ts'
import { reach, register, setUp, transfer } from '../deposits/fixtures.ts'
import { doctorOf } from '../faults/commands.ts'
import { arbitrum, balanceOf, base, nodeOf, send, usdc } from '../support/chains.ts'
import { until } from '../support/until.ts'
import { startWorld, type World } from '../support/world.ts'
import { deploy } from './fixtures.ts'

let world: World
let across: Across
let firstVersionAccount: Awaited<ReturnType<typeof register>>
let policy: `0x${string}`
const [origin, far] = [() => world.chain(base), () => world.chain(arbitrum)]
const floorOf = (token: string, outputToken: string, rate: number) => ({
  chainId: base,
  token,
  targetChainId: arbitrum,
  outputToken,
  rate,
})

beforeAll(async () => {
  world = await startWorld({
    chainIds: [base, arbitrum],
    async configure(config, devnet) {
      across = await startAcross(config, devnet)
      config.pricing = { layerTimeoutMs: 20_000 }
      config.deposits.floors = [
        floorOf('USDC', 'USDC', 0.97),
        floorOf('USDC', 'UNI', 0.01),
        floorOf('ETH', 'ETH', 0.97),
      ]
      // Without inventory only Across can deliver.
      for (const token of ['USDC', 'DAI', 'USDT', 'WETH', 'ETH'] as const)
        await setStock(devnet.chain(arbitrum), token, 0n)
    },
  })
  policy = origin().contracts.depositPolicy
  firstVersionAccount = await register(world)
}, 180_000)

afterAll(async () => {
  await world?.stop()
  await across?.stop()
})

function spokePoolEntry(chain, target: number) {
  const subject = world.config.chains.find(({ id }) => id === chain.id).bridges.across.spokePool
  return {
    kind: policyEntryKinds.indexOf('spokePool'),
    chainId: BigInt(target),
    subject,
    detail: `0x${'0'.repeat(64)}`,
  }
}

const listsAcross = (chain, target: number) =>
  nodeOf(chain).readContract({
    address: policy,
    abi,
    functionName: 'isAllowed',
    args: [world.treasury, spokePoolEntry(chain, target)],
  })

const floorChecks = async () => (await doctorOf(world)).filter(({ name }) => name === 'floors')

test('deploy lists Across for first-version accounts only toward chains without a floor', async () => {
  await deploy(world)
  expect([await listsAcross(origin(), arbitrum), await listsAcross(far(), base)]).toEqual([false, true])
  expect(await floorChecks()).toMatchObject([{ chainId: base, status: 'ok' }])
})

const listAcross = () => {
  const args = [world.treasury, [spokePoolEntry(origin(), arbitrum)], true]
  return send(origin(), treasuryOwner, {
    to: policy,
    data: encodeFunctionData({ abi, functionName: 'setAllowed', args }),
  })
}

test('doctor names the hole that an earlier deploy opened, and its cure closes it', async () => {
  await listAcross()
  expect(await floorChecks()).toEqual([
    {
      name: 'floors',
      chainId: base,
      status: 'fail',
      detail: expect.stringMatching(/version 1 .* toward chain 42161.*solverFee/),
      remedy: expect.stringContaining('belay deploy'),
    },
  ])
  expect((await deploy(world)).flatMap(({ steps }) => steps)).toEqual([expect.stringContaining('Take Across off')])
  expect(await listsAcross(origin(), arbitrum)).toBe(false)
})

test('a floor that has left the config, but not the chain, still keeps Across off', async () => {
  const { floors } = world.config.deposits
  world.config.deposits.floors = []
  onTestFinished(() => void Object.assign(world.config.deposits, { floors }))
  await deploy(world)
  expect(await listsAcross(origin(), arbitrum)).toBe(false)
  await listAcross()
  await deploy(world)
  expect(await listsAcross(origin(), arbitrum)).toBe(false)
})

test('deploy also unlists Across toward a chain whose own SpokePool has left the config', async () => {
  const { bridges } = world.config.chains.find(({ id }) => id === arbitrum)
  const named = bridges.across
  bridges.across = undefined
  onTestFinished(() => void Object.assign(bridges, { across: named }))
  await listAcross()
  await deploy(world)
  expect(await listsAcross(origin(), arbitrum)).toBe(false)
})

test('a first-version account with a floor is offered no route over Across, and is served once there is inventory', async () => {
  const { address, recipient } = firstVersionAccount
  await transfer(origin(), 'USDC', address, usdc(100))
  const [{ errorMessage }] = await reach(world, address, 'failed')
  expect(errorMessage).not.toMatch(/NotAllowed/)
  expect(await balanceOf(origin(), 'USDC', address)).toBe(usdc(100))
  await mint(far(), 'USDC', world.treasury, usdc(100))
  const [{ destinationAmount }] = await reach(world, address, 'completed')
  expect(await balanceOf(far(), 'USDC', recipient)).toBe(BigInt(destinationAmount))
  expect(await across.deposits(origin())).toEqual([])
})

test('the second version is deployed with Across, and doctor is content', async () => {
  world.config.contracts = { version: 2 }
  await deploy(world)
  await world.restart()
  await setUp(world, { appFees: { feeBps: 50 } })
  const checks = (await doctorOf(world)).filter(({ name }) => ['floors', 'deployment', 'approvals'].includes(name))
  expect(checks.map(({ status }) => status)).toEqual(Array(5).fill('ok'))
})

async function depositOverAcross(pays: 'USDC' | 'ETH', amount: bigint, gets: string) {
  const { address, recipient } = await register(world, { token: gets })
  const input = pays === 'ETH' ? 'WETH' : pays
  const held = () => Promise.all([balanceOf(origin(), input, world.treasury), balanceOf(far(), pays, world.treasury)])
  const before = await held()
  await transfer(origin(), pays, address, amount)
  const sent = await until(
    async () => (await across.deposits(origin())).find(({ depositor }) => depositor.endsWith(address.slice(2))),
    'the deposit',
  )
  expect(sent.inputAmount).toBe(amount)
  expect(await held()).toEqual(before)
  await across.fill(sent)
  const [{ destinationAmount }] = await reach(world, address, 'completed')
  const [fee, arrived] = [(await held())[1] - before[1], await balanceOf(far(), gets, recipient)]
  expect(arrived).toBe(BigInt(destinationAmount))
  expect(fee).toBeGreaterThanOrEqual(amount / 200n)
  return { sent, fee, arrived, recipient }
}

test.each([
  ['USDC', usdc(100)],
  ['ETH', parseEther('1')],
] as const)(
  'a second-version account with a floor sends all its %s into Across, and pays the fee on delivery',
  async (token, amount) => {
    const { sent, fee, arrived } = await depositOverAcross(token, amount, token)
    expect(arrived + fee).toBe(sent.outputAmount)
    expect(arrived).toBeGreaterThan((amount * 97n) / 100n)
  },
)

test('a swap after that fee takes all the rest', async () => {
  const { arrived, recipient } = await depositOverAcross('USDC', usdc(1000), 'UNI')
  expect(arrived).toBeGreaterThan(0n)
  expect(await balanceOf(far(), 'USDC', recipient)).toBe(0n)
  expect(await runAudit(world.core)).toEqual([])
})
