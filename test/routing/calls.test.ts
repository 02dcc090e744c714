import { encodeFunctionData, erc20Abi, erc4626Abi, parseEther } from 'viem'
import { afterAll, beforeAll, expect, test } from 'vitest'
import type { DevChain } from '../../src/devnet/chain.ts'
import { belayArtifact } from '../../src/protocol/artifacts.ts'
import { deploymentOn } from '../../src/protocol/deployments.ts'
import {
  askQuote,
  bestRoute,
  caip,
  completeRoute,
  finalStatus,
  inputOf,
  request,
  submitRoute,
} from '../support/blanc.ts'
import { arbitrum, balanceOf, base, fund, newAccount, nodeOf, usdc } from '../support/chains.ts'
import { startWorld, type World } from '../support/world.ts'

let world: World
let onBase: DevChain
let onArbitrum: DevChain
beforeAll(async () => {
  world = await startWorld({ chainIds: [base, arbitrum] })
  ;[onBase, onArbitrum] = [base, arbitrum].map(world.chain)
})
afterAll(() => world.stop())

const call = (to, abi, functionName, args) => ({ to, value: 0n, data: encodeFunctionData({ abi, functionName, args }) })

async function fundedPayer() {
  const payer = newAccount()
  await fund(onBase, payer, { USDC: usdc(200) })
  return payer
}

function depositing(amount: bigint, receiver) {
  const { vault } = onArbitrum.contracts
  return {
    tokenRequests: [{ tokenAddress: onArbitrum.tokens.USDC, amount: usdc(100) }],
    destinationExecutions: [
      call(onArbitrum.tokens.USDC, erc20Abi, 'approve', [vault, amount]),
      call(vault, erc4626Abi, 'deposit', [amount, receiver]),
    ],
  }
}

const mintingDai = (to, amount: bigint) =>
  call(onArbitrum.tokens.DAI, belayArtifact('DevToken').abi, 'mint', [to, amount])

test.each([undefined, 300_000n])(
  'an ERC-4626 deposit on arrival, with the rest swept back (gas limit %s)',
  async (destinationGasLimit) => {
    const payer = await fundedPayer()
    const route = await bestRoute(world, payer, { ...depositing(usdc(60), payer.address), destinationGasLimit })
    await completeRoute(world, route, payer)
    const vault = { address: onArbitrum.contracts.vault, abi: erc4626Abi }
    expect(
      await nodeOf(onArbitrum).readContract({ ...vault, functionName: 'maxWithdraw', args: [payer.address] }),
    ).toBe(usdc(60))
    expect(await balanceOf(onArbitrum, 'USDC', payer.address)).toBe(usdc(40))
    expect(await balanceOf(onBase, 'USDC', payer.address)).toBe(usdc(200) - inputOf(route, base, onBase.tokens.USDC))
  },
)

test('tokens that the calls produce are swept to the recipient', async () => {
  const payer = await fundedPayer()
  const { WETH } = onArbitrum.tokens
  const changes = {
    destinationExecutions: [{ to: WETH, value: parseEther('0.004'), data: '0xd0e30db0' }],
    options: { executionTokensReceived: [WETH] },
  }
  await completeRoute(world, await bestRoute(world, payer, changes), payer)
  expect(await balanceOf(onArbitrum, 'WETH', payer.address)).toBe(parseEther('0.004'))
  expect(await balanceOf(onArbitrum, 'ETH', payer.address)).toBe(parseEther('0.006'))
})

test('calls with no tokens cost only gas, and may have a deadline of their own', async () => {
  const payer = await fundedPayer()
  const customDeadline = Math.floor(Date.now() / 1000) + 7200
  const route = await bestRoute(world, payer, {
    tokenRequests: [],
    destinationExecutions: [mintingDai(payer.address, 7n)],
    options: { customDeadline },
  })
  expect([route.expiresAt, Number(route.signData.origin[0].message.mandate.target.fillExpiry)]).toEqual([
    customDeadline,
    customDeadline,
  ])
  await completeRoute(world, route, payer)
  const paid = usdc(200) - (await balanceOf(onBase, 'USDC', payer.address))
  expect(await balanceOf(onArbitrum, 'DAI', payer.address)).toBe(7n)
  expect(Number(paid) / 1e6).toBeCloseTo(route.cost.fees.breakdown.gas.usd, 5)
})

test('sponsored calls need no funds at all', async () => {
  const payer = newAccount()
  const changes = {
    tokenRequests: [],
    destinationExecutions: [mintingDai(payer.address, 9n)],
    accountAccessList: undefined,
    options: { sponsorSettings: { gas: true } },
  }
  const route = await bestRoute(world, payer, changes)
  expect(route.cost.input).toEqual([])
  await completeRoute(world, route, payer)
  expect(await balanceOf(onArbitrum, 'DAI', payer.address)).toBe(9n)
})

test('sponsored calls need no funds where the access list names only another chain', async () => {
  const payer = newAccount()
  const changes = {
    tokenRequests: [],
    destinationExecutions: [mintingDai(payer.address, 9n)],
    options: { sponsorSettings: { gas: true } },
  }
  await completeRoute(world, await bestRoute(world, payer, changes), payer)
  expect(await balanceOf(onArbitrum, 'DAI', payer.address)).toBe(9n)
})

test('a call that would revert is refused at the quote, with its index and reason', async () => {
  const payer = await fundedPayer()
  const { status, body } = await askQuote(world, payer, depositing(usdc(101), payer.address))
  expect([status, body.code]).toEqual([422, 'SIMULATION_FAILED'])
  expect(body.message).toContain('call 1 failed: ERC20: transfer amount exceeds balance')
})

test('a gas limit that the calls would exceed is refused before the funds move', async () => {
  const payer = await fundedPayer()
  const destinationExecutions = Array.from({ length: 30 }, () => mintingDai(newAccount().address, 1n))
  const { status, body } = await askQuote(world, payer, { destinationExecutions, destinationGasLimit: 1000n })
  expect(status).toBe(422)
  expect(body.message).toContain('destinationGasLimit')
})

test('a recipient that cannot take the coin is refused at submit, and the payer keeps everything', async () => {
  const payer = await fundedPayer()
  const route = await bestRoute(world, payer, { recipient: { address: onArbitrum.contracts.quoter } })
  const { status, body } = await submitRoute(world, route, payer)
  expect(status).toBe(422)
  expect(body.message).toContain('NativeTransferFailed')
  expect((await request(world, `/intents/${route.intentId}`)).status).toBe(404)
  expect(await balanceOf(onBase, 'USDC', payer.address)).toBe(usdc(200))
})

test.each(['escrow', 'treasury', 'multicall3'])('the %s is refused as a recipient', async (name) => {
  const { status, body } = await askQuote(world, newAccount(), { recipient: { address: onArbitrum.contracts[name] } })
  expect(status).toBe(400)
  expect(body.message).toContain('recipient.address')
})

test.each([1, 2])('the arbiters and wallet contracts of version %i are refused as recipients', async (version) => {
  const { bridges, wallet } = deploymentOn(world.core.chains.get(onArbitrum.id), version)
  for (const address of [bridges.arbiters.ACROSS, bridges.arbiters.OFT, wallet.addresses.accountFactory]) {
    const { status, body } = await askQuote(world, newAccount(), { recipient: { address } })
    expect([status, body.message]).toEqual([400, expect.stringContaining('would be lost')])
  }
})

test('a recipient that starts to burn all gas after submit is refunded, and holds up nobody', async () => {
  const [hostile, honest, trap] = [await fundedPayer(), await fundedPayer(), newAccount()]
  const routes = [
    await bestRoute(world, hostile, { recipient: { address: trap.address } }),
    await bestRoute(world, honest),
  ]
  await nodeOf(onBase).setAutomine(false)
  await submitRoute(world, routes[0], hostile)
  await submitRoute(world, routes[1], honest)
  await nodeOf(onArbitrum).setCode({ address: trap.address, bytecode: '0xfe' })
  await nodeOf(onBase).setAutomine(true)
  await nodeOf(onBase).mine({ blocks: 1 })

  const endings = await Promise.all(routes.map((route) => finalStatus(world, route.intentId)))
  expect(endings.map(({ status }) => status)).toEqual(['FAILED', 'COMPLETED'])
  expect(await balanceOf(onBase, 'USDC', hostile.address)).toBe(usdc(200))
  expect(await balanceOf(onArbitrum, 'ETH', honest.address)).toBe(parseEther('0.01'))
})

test('a dry run executes nothing, and the quote stays good', async () => {
  const payer = await fundedPayer()
  const route = await bestRoute(world, payer, depositing(usdc(100), payer.address))
  expect((await submitRoute(world, route, newAccount(), { options: { dryRun: true } })).status).toBe(422)
  expect((await submitRoute(world, route, payer, { options: { dryRun: true } })).status).toBe(201)
  expect((await request(world, `/intents/${route.intentId}`)).status).toBe(404)
  expect(await balanceOf(onBase, 'USDC', payer.address)).toBe(usdc(200))
  await completeRoute(world, route, payer)
})

test('an EOA cannot have pre-claim calls, and a transfer cannot have a custom deadline', async () => {
  const payer = await fundedPayer()
  const preClaim = await askQuote(world, payer, {
    preClaimExecutions: { [caip(base)]: [mintingDai(payer.address, 1n)] },
  })
  const deadline = await askQuote(world, payer, { options: { customDeadline: Math.floor(Date.now() / 1000) + 600 } })
  expect([preClaim.status, deadline.status]).toEqual([422, 422])
  expect(preClaim.body.message).toContain('preClaimExecutions')
  expect(deadline.body.message).toContain('customDeadline')
})
