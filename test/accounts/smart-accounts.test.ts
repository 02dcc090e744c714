import { erc20Abi, maxUint256, parseEther, serializeErc6492Signature } from 'viem'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import type { DevChain } from '../../src/devnet/chain.ts'
import { mint } from '../../src/devnet/controls.ts'
import { nativeToken, permit2Address } from '../../src/domain/address.ts'
import { listLosses } from '../../src/store/gas/losses.ts'
import { askQuote, bestRoute, caip, completeRoute, from, inputOf, signRoute, submitRoute } from '../support/blanc.ts'
import { arbitrum, balanceOf, base, newAccount, nodeOf, usdc } from '../support/chains.ts'
import { startWorld, type World } from '../support/world.ts'
import { as, call, deployAccountMakers, expectDepositedAsAccount, vaultDeposit } from './fixtures.ts'

let world: World
let makers: Awaited<ReturnType<typeof deployAccountMakers>>
let onBase: DevChain
let onArbitrum: DevChain
beforeAll(async () => {
  world = await startWorld({ chainIds: [base, arbitrum] })
  ;[onBase, onArbitrum] = [base, arbitrum].map(world.chain)
  makers = await deployAccountMakers(world)
})
afterAll(() => world.stop())

const hasCode = async (chain, { address }) => (await nodeOf(chain).getCode({ address })) !== undefined
const wrapped = (account) => ({
  ...account,
  signTypedData: async (typedData) =>
    serializeErc6492Signature({
      address: account.setupOp.to,
      data: account.setupOp.data,
      signature: await account.signTypedData(typedData),
    }),
})

async function funded(account) {
  await mint(onBase, 'USDC', account.address, usdc(100))
  return account
}

async function expectPaidForEther(route, { address }, otherwiseSpent = 0n) {
  expect(await balanceOf(onArbitrum, 'ETH', address)).toBe(parseEther('0.01'))
  expect(await balanceOf(onBase, 'USDC', address)).toBe(
    usdc(100) - otherwiseSpent - inputOf(route, base, onBase.tokens.USDC),
  )
}

describe('Safe 1.4.1', () => {
  test('without the module it approves Permit2 itself and signs by ERC-1271, wrapped in ERC-6492 or not', async () => {
    const safe = await funded(await makers.safe())
    await safe.deployOn(onBase)
    await mint(onBase, 'ETH', safe.owner.address, parseEther('0.01'))
    const route = await bestRoute(world, safe, as(safe, 'GENERIC'))
    expect(route.tokenRequirements[caip(base)][onBase.tokens.USDC].type).toBe('approval')
    await safe.execute(onBase, call(onBase.tokens.USDC, erc20Abi, 'approve', [permit2Address, maxUint256]))

    const stranger = await submitRoute(world, route, newAccount())
    expect([stranger.status, stranger.body.message]).toEqual([422, expect.stringContaining('signature')])
    await completeRoute(world, route, wrapped(safe))
    await expectPaidForEther(route, safe)
  })

  test('undeployed and without the module, it is refused before anything moves', async () => {
    const safe = await funded(await makers.safe())
    const { status, body } = await submitRoute(world, await bestRoute(world, safe, as(safe, 'GENERIC')), wrapped(safe))
    expect([status, body.message]).toEqual([422, expect.stringContaining('must approve Permit2')])
    expect([await balanceOf(onBase, 'USDC', safe.address), await balanceOf(onArbitrum, 'ETH', safe.address)]).toEqual([
      usdc(100),
      0n,
    ])
  })

  test('with the module it is deployed on both chains and runs the calls, under a signature for each', async () => {
    const safe = await funded(await makers.safe({ withExecutor: true }))
    const route = await bestRoute(world, safe, {
      ...as(safe, 'GENERIC', { setupOps: [safe.setupOp] }),
      ...vaultDeposit(onArbitrum, safe),
    })
    const originOnly = await submitRoute(world, route, safe)
    expect([originOnly.status, originOnly.body.message]).toEqual([
      422,
      expect.stringContaining('signatures.destination'),
    ])

    const signatures = {
      ...(await signRoute(route, safe)),
      destination: await safe.signTypedData(route.signData.destination, arbitrum),
    }
    await completeRoute(world, route, safe, { signatures })
    await expectDepositedAsAccount(onArbitrum, safe)
  })
})

describe('Nexus', () => {
  test('setupOps deploy it, and the executor approves Permit2 and runs the calls as the account', async () => {
    const nexus = await funded(await makers.nexus())
    const route = await bestRoute(world, nexus, {
      ...as(nexus, 'ERC7579', { setupOps: [nexus.setupOp] }),
      ...vaultDeposit(onArbitrum, nexus),
    })
    expect(route.tokenRequirements ?? {}).toEqual({})
    await completeRoute(world, route, nexus)
    await expectDepositedAsAccount(onArbitrum, nexus)
    expect(await balanceOf(onBase, 'USDC', nexus.address)).toBe(usdc(100) - inputOf(route, base, onBase.tokens.USDC))
  })

  test('an ERC-6492 signature alone deploys it before the escrow opens', async () => {
    const nexus = await funded(await makers.nexus())
    const route = await bestRoute(world, nexus, as(nexus, 'ERC7579'))
    await completeRoute(world, route, wrapped(nexus))
    await expectPaidForEther(route, nexus)
    expect([await hasCode(onBase, nexus), await hasCode(onArbitrum, nexus)]).toEqual([true, false])
  })

  test('pre-claim calls run once, also if somebody deploys the account after the quote', async () => {
    const [nexus, friend] = [await funded(await makers.nexus()), newAccount()]
    const preClaimExecutions = {
      [caip(base)]: [call(onBase.tokens.USDC, erc20Abi, 'transfer', [friend.address, usdc(5)])],
    }
    const route = await bestRoute(world, nexus, {
      ...as(nexus, 'ERC7579', { setupOps: [nexus.setupOp] }),
      preClaimExecutions,
    })
    await nexus.deployOn(onBase)
    await completeRoute(world, route, nexus)
    await completeRoute(world, route, nexus)
    expect(await balanceOf(onBase, 'USDC', friend.address)).toBe(usdc(5))
    await expectPaidForEther(route, nexus, usdc(5))
  })

  test('a pre-claim call can produce the funds that auxiliaryFunds announces', async () => {
    const nexus = await makers.nexus()
    await mint(onBase, 'ETH', nexus.address, parseEther('0.05'))
    const { WETH } = onBase.tokens
    const route = await bestRoute(world, nexus, {
      ...as(nexus, 'ERC7579', { setupOps: [nexus.setupOp] }),
      accountAccessList: from({ [base]: [WETH] }),
      preClaimExecutions: { [caip(base)]: [{ to: WETH, value: parseEther('0.05'), data: '0xd0e30db0' }] },
      options: { auxiliaryFunds: { [caip(base)]: { [WETH]: parseEther('0.05') } } },
    })
    await completeRoute(world, route, nexus)
    expect(await balanceOf(onBase, 'WETH', nexus.address)).toBe(parseEther('0.05') - inputOf(route, base, WETH))
    expect(await balanceOf(onArbitrum, 'ETH', nexus.address)).toBe(parseEther('0.01'))
  })

  test('on one chain it wraps its own native coin, pays and runs its calls in one transaction', async () => {
    const nexus = await makers.nexus()
    await mint(onBase, 'ETH', nexus.address, parseEther('1'))
    const changes = { ...vaultDeposit(onBase, nexus), accountAccessList: from({ [base]: [nativeToken] }) }
    const route = await bestRoute(world, nexus, { ...as(nexus, 'ERC7579', { setupOps: [nexus.setupOp] }), ...changes })
    expect(route.settlementLayer).toBe('SAME_CHAIN')
    await completeRoute(world, route, nexus)
    await expectDepositedAsAccount(onBase, nexus)
    expect(await balanceOf(onBase, 'ETH', nexus.address)).toBe(
      parseEther('1') - inputOf(route, base, onBase.tokens.WETH),
    )
  })

  test('a call that would revert as the account is refused at submit, with its reason', async () => {
    const nexus = await funded(await makers.nexus())
    const destinationExecutions = [call(onArbitrum.tokens.USDC, erc20Abi, 'transfer', [world.treasury, 1n])]
    const route = await bestRoute(world, nexus, {
      ...as(nexus, 'ERC7579', { setupOps: [nexus.setupOp] }),
      destinationExecutions,
    })
    const { status, body } = await submitRoute(world, route, nexus)
    expect([status, body.message]).toEqual([422, expect.stringContaining('transfer amount exceeds balance')])
    expect(await balanceOf(onBase, 'USDC', nexus.address)).toBe(usdc(100))
  })

  test('without the executor its calls are refused, and the error names the module', async () => {
    const nexus = await funded(await makers.nexus({ withExecutor: false }))
    const { status, body } = await askQuote(world, nexus, {
      ...as(nexus, 'ERC7579', { setupOps: [nexus.setupOp] }),
      ...vaultDeposit(onArbitrum, nexus),
    })
    expect([status, body.message]).toEqual([422, expect.stringContaining(onArbitrum.contracts.executor)])
  })

  test("a recipient's setupOps deploy it on the destination", async () => {
    const [payer, recipient] = [await funded(await makers.nexus()), await makers.nexus()]
    const changes = {
      ...as(payer, 'ERC7579', { setupOps: [payer.setupOp] }),
      recipient: as(recipient, 'ERC7579', { setupOps: [recipient.setupOp] }).account,
    }
    await completeRoute(world, await bestRoute(world, payer, changes), payer)
    expect([await hasCode(onArbitrum, recipient), await balanceOf(onArbitrum, 'ETH', recipient.address)]).toEqual([
      true,
      parseEther('0.01'),
    ])
  })
})

describe('setupOps with no tokens and no calls', () => {
  const deploying = (account, changes = {}) => ({
    ...as(account, 'ERC7579', { setupOps: [account.setupOp] }),
    destinationChainId: caip(base),
    tokenRequests: [],
    accountAccessList: { chainIds: [caip(base)] },
    ...changes,
  })

  test('deploy the account for the price of the gas, and for nothing once it is there', async () => {
    const nexus = await funded(await makers.nexus())
    const route = await bestRoute(world, nexus, deploying(nexus))
    await completeRoute(world, route, nexus)
    const paid = inputOf(route, base, onBase.tokens.USDC)
    expect([await hasCode(onBase, nexus), paid > 0n]).toEqual([true, true])
    await completeRoute(world, await bestRoute(world, nexus, deploying(nexus)), nexus)
    expect(await balanceOf(onBase, 'USDC', nexus.address)).toBe(usdc(100) - paid)
  })

  test('deploy an empty account with no executor if the gas is sponsored, and not otherwise', async () => {
    const safe = await makers.safe()
    expect((await askQuote(world, safe, deploying(safe))).body.reason).toBe('insufficient-balance')
    const sponsored = deploying(safe, { options: { sponsorSettings: { gas: true } } })
    await completeRoute(world, await bestRoute(world, safe, sponsored), safe)
    expect(await hasCode(onBase, safe)).toBe(true)
  })
})

test('a factory with no code is named, in setupOps at the quote and in an ERC-6492 wrapper at submit', async () => {
  const nexus = await funded(await makers.nexus())
  const setupOp = { ...nexus.setupOp, to: newAccount().address.toLowerCase() }
  const account = as(nexus, 'ERC7579', { setupOps: [setupOp] })
  for (const { status, body } of [
    await askQuote(world, nexus, account),
    await askQuote(world, nexus, { ...account, accountAccessList: undefined }),
    await askQuote(world, nexus, { ...account, ...vaultDeposit(onArbitrum, nexus) }),
    await askQuote(world, nexus, { ...account, tokenRequests: [] }),
    await submitRoute(world, await bestRoute(world, nexus, as(nexus, 'ERC7579')), wrapped({ ...nexus, setupOp })),
  ])
    expect([status, body.message]).toEqual([422, expect.stringContaining(`its factory ${setupOp.to} has no code`)])
})

test("a Smart Session's quote is refused for what it is", async () => {
  const nexus = await funded(await makers.nexus())
  const { status, body } = await askQuote(world, nexus, { ...as(nexus, 'ERC7579'), options: { signatureMode: 5 } })
  expect([status, body.message]).toEqual([
    422,
    expect.stringMatching(/^options.signatureMode: Smart Sessions .* emissary/),
  ])
})

describe('a costly signer', () => {
  const signerOf = async (gas: bigint) => {
    const validatorAt = await makers.deploy('CostlyValidator', [gas])
    const nexus = await funded(await makers.nexus({ validatorAt }))
    const mockSignatures = { 0: `${validatorAt}${'11'.repeat(65)}` }
    const plain = as(nexus, 'ERC7579', { setupOps: [nexus.setupOp] })
    return { nexus, plain, mocked: { account: { ...plain.account, mockSignatures } } }
  }
  const gasUsd = (route) => route.cost.fees.breakdown.gas.usd
  const unpaidGasOf = async ({ address }) =>
    (await listLosses(world.core.db)).filter(({ payer }) => payer === address).map(({ gas }) => gas)

  test('of 280,000 gas sends five transfers, and only the first is not charged for it', async () => {
    const { nexus, plain } = await signerOf(280_000n)
    const friend = newAccount()
    const transfer = {
      ...plain,
      recipient: { address: friend.address },
      tokenRequests: [{ tokenAddress: 'USDC', amount: usdc(5) }],
    }
    let spent = 0n
    for (let sent = 0; sent < 5; sent++) {
      const route = await bestRoute(world, nexus, transfer)
      await completeRoute(world, route, nexus)
      spent += inputOf(route, base, onBase.tokens.USDC)
    }
    expect(await balanceOf(onArbitrum, 'USDC', friend.address)).toBe(usdc(25))
    expect(await balanceOf(onBase, 'USDC', nexus.address)).toBe(usdc(100) - spent)
    // Permit2 and the executor each checked the first signature.
    const [unpaid, ...later] = await unpaidGasOf(nexus)
    expect([unpaid > 2 * 255_000, unpaid < 2 * 300_000, later]).toEqual([true, true, []])
  })

  test('with a mock signature is charged for from the first quote, on both chains', async () => {
    const { nexus, plain, mocked } = await signerOf(900_000n)
    const calls = vaultDeposit(onArbitrum, nexus)
    const unmeasured = await bestRoute(world, nexus, { ...plain, ...calls })
    const route = await bestRoute(world, nexus, { ...mocked, ...calls })
    expect(gasUsd(route)).toBeGreaterThan(1.5 * gasUsd(unmeasured))
    await completeRoute(world, route, nexus)
    await expectDepositedAsAccount(onArbitrum, nexus)
    expect(await unpaidGasOf(nexus)).toEqual([])
  })

  test.each([1_050_000n, 30_000_000n])('of %s gas is refused by name, before signing if it has a mock', async (gas) => {
    const { nexus, plain, mocked } = await signerOf(gas)
    const atQuote = await askQuote(world, nexus, mocked)
    const atSubmit = await submitRoute(world, await bestRoute(world, nexus, plain), nexus)
    expect([atQuote.body.field, atSubmit.body.field]).toEqual(['account.mockSignatures', 'signatures.origin'])
    for (const { status, body } of [atQuote, atSubmit])
      expect([status, body.message]).toEqual([422, expect.stringContaining('takes more than 1000000 gas')])
    expect(await balanceOf(onBase, 'USDC', nexus.address)).toBe(usdc(100))
  })
})

test('an EOA with no gas delegates by EIP-7702 in the intent itself, and runs its calls', async () => {
  const payer = await funded(newAccount())
  const contract = onBase.contracts.account
  const route = await bestRoute(world, payer, {
    ...as(payer, 'ERC7579', { delegations: { 0: { contract } } }),
    ...vaultDeposit(onArbitrum, payer),
  })
  const missing = await submitRoute(world, route, payer)
  expect([missing.status, missing.body.message]).toEqual([400, expect.stringContaining('authorization')])

  const authorize = async (chainId: number) => {
    const { address, nonce, yParity, r, s } = await payer.signAuthorization({ address: contract, chainId, nonce: 0 })
    return { chainId: caip(chainId), address, nonce, yParity, r, s }
  }
  await completeRoute(world, route, payer, {
    authorizations: { sponsor: [await authorize(base), await authorize(arbitrum)] },
  })
  await expectDepositedAsAccount(onArbitrum, payer)
  expect(await nodeOf(onBase).getCode({ address: payer.address })).toBe(`0xef0100${contract.slice(2)}`)
})
