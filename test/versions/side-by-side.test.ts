import { createWalletClient, encodeFunctionData, erc20Abi, erc4626Abi, http, parseEther, parseUnits, toHex } from 'viem'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { runAudit } from '../../src/cli/wiring/audit.ts'
import { arbitersByVersion, createBelayClient, knownArbiters, UnsafeQuoteError } from '../../src/client/index.ts'
import { mint } from '../../src/devnet/controls.ts'
import { nativeToken } from '../../src/domain/address.ts'
import { sum } from '../../src/domain/money.ts'
import { deployAccountMakers } from '../accounts/fixtures.ts'
import { type Across, startAcross } from '../bridges/across-network.ts'
import { payerWith, sendIntoBridge } from '../bridges/fixtures.ts'
import { newProject, ok, reach as reachDeposit, register, setUp, transfer } from '../deposits/fixtures.ts'
import { pickyRecipient } from '../faults/picky-recipient.ts'
import { operatorOf } from '../restore/fixtures.ts'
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
  submitRoute,
} from '../support/blanc.ts'
import { arbitrum, balanceOf, base, newAccount, nodeOf, usdc, viemChain } from '../support/chains.ts'
import { quote, reach, submit } from '../support/intents.ts'
import { startWorld, type World } from '../support/world.ts'
import {
  clientOf,
  confirm,
  newUser,
  rpc,
  signRaw,
  sponsored,
  statusAt,
  transfer as transferOf,
} from '../wallet/fixtures.ts'
import { deploy, named, versionOfIntent } from './fixtures.ts'

let world: World
let across: Across
let contracts: Record<string, `0x${string}`>
const [origin, far] = [() => world.chain(base), () => world.chain(arbitrum)]
const spenderOf = (route) => route.signData.origin[0].message.spender
const requestKey = ({ address }) =>
  rpc(world, 'wallet_requestAccount', { signerAddress: address, creationHint: { accountType: '7702' } })
const requestClone = ({ address }) => rpc(world, 'wallet_requestAccount', { signerAddress: address })

/** The accounts that one version's tests use, made while the config names that version. */
async function newAccounts() {
  const strict = await newProject(world)
  await setUp(strict, { minDepositUsd: 50 })
  const [caller, swapper, owner] = await Promise.all([1, 2, 3].map(() => newUser(world, { USDC: usdc(100) })))
  await Promise.all([caller, swapper].map(requestKey))
  const clone = (await requestClone(owner)).accountAddress
  return { deposit: await register(world), strict, rejected: await register(strict), caller, swapper, owner, clone }
}

const accounts: Record<number, Awaited<ReturnType<typeof newAccounts>>> = {}
let before: Awaited<ReturnType<typeof leaveWorkOpen>>

async function leaveWorkOpen() {
  const [delegated, recipient] = [await newUser(world, { USDC: usdc(100) }), newAccount().address]
  const calls = [transferOf(origin().tokens.USDC, recipient, usdc(1))]
  await confirm(world, delegated.client, { calls, capabilities: sponsored(world) })
  const [payer, latePayer] = [
    await payerWith(origin(), { USDC: usdc(100) }),
    await payerWith(origin(), { USDC: usdc(100) }),
  ]
  const refusal = await askQuote(world, payer, { options: { contractVersion: 2 } })
  const deposit = await register(world)
  await world.restart({ role: 'api' })
  await transfer(origin(), 'USDC', deposit.address, usdc(20))
  const route = await submit(world, await quote(world, payer, { layers: { include: ['INVENTORY'] } }), payer)
  const quoted = await quote(world, latePayer, { layers: { include: ['INVENTORY'] } })
  return { delegated, refusal, deposit, payer, route, latePayer, quoted }
}

beforeAll(async () => {
  world = await startWorld({
    chainIds: [base, arbitrum],
    async configure(config, devnet) {
      across = await startAcross(config, devnet)
      config.pricing = { layerTimeoutMs: 20_000, quoteTtlSeconds: 300 }
    },
  })
  accounts[1] = await newAccounts()
  before = await leaveWorkOpen()
  world.config.contracts = { version: 2 }
  contracts = (await deploy(world))[0].contracts
  await world.restart()
  accounts[2] = await newAccounts()
}, 240_000)

afterAll(async () => {
  await world?.stop()
  await across?.stop()
})

describe('a switch of the config from 1 to 2', () => {
  test('before it, a request for version 2 was refused by name', () => {
    expect(before.refusal.status).toBe(422)
    expect(JSON.stringify(before.refusal.body)).toMatch(/Version 2 of the contracts is not deployed here/)
  })

  test('an open intent, a stored quote and a waiting deposit finish on version 1', async () => {
    await submit(world, before.quoted, before.latePayer)
    for (const [payer, { id, origins }] of [
      [before.payer, before.route],
      [before.latePayer, before.quoted],
    ]) {
      expect((await reach(world, id, 'COMPLETED')).route.contractVersion).toBe(1)
      expect(await balanceOf(far(), 'ETH', payer.address)).toBe(parseEther('0.01'))
      expect(await balanceOf(origin(), 'USDC', payer.address)).toBe(usdc(100) - origins[0].inputs[0].amount)
    }
    const [{ destinationAmount }] = await reachDeposit(world, before.deposit.address, 'completed')
    expect(await balanceOf(far(), 'USDC', before.deposit.recipient)).toBe(BigInt(destinationAmount))
  })

  test('accounts that are asked for again keep their address and their delegate', async () => {
    const { deposit, owner, clone, caller } = accounts[1]
    const again = await ok(world, '/register-managed', { account: { salt: deposit.salt, target: deposit.target } })
    expect(again.evmDepositAddress).toBe(deposit.address)
    expect((await requestClone(owner)).accountAddress).toBe(clone)
    expect((await requestKey(caller)).delegation).toBe(contracts.account)
    expect((await requestKey(before.delegated)).delegation).toBe(contracts.account)
    expect((await requestKey(accounts[2].caller)).delegation).toBe(contracts.accountV2)
  })

  test('a request that names no version gets the second, and /chains lists both', async () => {
    const payer = await payerWith(origin(), { USDC: usdc(100) })
    const options = { settlementLayers: ['INVENTORY'] }
    expect(spenderOf(await bestRoute(world, payer, { options }))).toBe(contracts.escrowV2)
    expect((await request(world, '/chains')).body[caip(base)]).toMatchObject({
      contracts: { executor: contracts.executorV2 },
      contractVersions: { 1: { escrow: contracts.escrow }, 2: { escrow: contracts.escrowV2 } },
    })
    expect((await askQuote(world, payer, { options: { contractVersion: 3 } })).status).toBe(400)
  })

  test("a smart account with only the first executor runs its calls on version 1, and can't on version 2", async () => {
    const nexus = await (await deployAccountMakers(world)).nexus()
    await mint(origin(), 'USDC', nexus.address, usdc(100))
    const { vault } = far().contracts
    const changes = {
      account: { address: nexus.address, accountType: 'ERC7579', setupOps: [nexus.setupOp] },
      tokenRequests: [{ tokenAddress: far().tokens.USDC, amount: usdc(50) }],
      destinationExecutions: [
        {
          to: far().tokens.USDC,
          value: 0,
          data: encodeFunctionData({ abi: erc20Abi, functionName: 'approve', args: [vault, usdc(40)] }),
        },
        {
          to: vault,
          value: 0,
          data: encodeFunctionData({ abi: erc4626Abi, functionName: 'deposit', args: [usdc(40), nexus.address] }),
        },
      ],
    }
    const refused = await askQuote(world, nexus, { ...changes, options: { contractVersion: 2 } })
    expect([refused.status, refused.body.message]).toEqual([422, expect.stringContaining(contracts.executorV2)])
    const route = await bestRoute(world, nexus, changes)
    expect(spenderOf(route)).toBe(contracts.escrow)
    await completeRoute(world, route, nexus)
    expect(await balanceOf(far(), vault, nexus.address)).toBe(usdc(40))
    expect(await balanceOf(far(), 'USDC', nexus.address)).toBe(usdc(10))
  })
})

describe.each([1, 2])('on version %i', (contractVersion) => {
  const options = { contractVersion, settlementLayers: ['INVENTORY'] }
  const escrow = () => named(contracts, 'escrow', contractVersion)
  const stock = (token) => balanceOf(origin(), token, world.treasury)

  test('a crosschain intent pays the recipient and the treasury', async () => {
    const [payer, held] = [await payerWith(origin(), { USDC: usdc(100) }), await stock('USDC')]
    const route = await bestRoute(world, payer, { options })
    expect(spenderOf(route)).toBe(escrow())
    await completeRoute(world, route, payer)
    const paid = inputOf(route, base, origin().tokens.USDC)
    expect(await balanceOf(far(), 'ETH', payer.address)).toBe(parseEther('0.01'))
    expect(await balanceOf(origin(), 'USDC', payer.address)).toBe(usdc(100) - paid)
    expect(await stock('USDC')).toBe(held + paid)
  })

  test('alps takes the version too', async () => {
    const payer = await payerWith(origin(), { USDC: usdc(100) })
    const body = quoteBody(payer, { options, destinationChainId: arbitrum, accountAccessList: { chainIds: [base] } })
    const response = await fetch(`${world.url}/intents/route`, {
      method: 'POST',
      headers: { 'x-api-key': world.apiKey, 'content-type': 'application/json' },
      body: JSON.stringify(body, (_, value) => (typeof value === 'bigint' ? `${value}` : value)),
    })
    expect((await response.json()).intentOp.elements[0].arbiter).toBe(escrow())
  })

  test.each([
    ['USDC', 'ETH', usdc(100), parseEther('0.01')],
    ['USDC', 'UNI', usdc(100), parseEther('2')],
    ['UNI', 'USDC', parseEther('10'), usdc(20)],
  ])('a same-chain swap of %s for %s', async (pays, gets, funds, amount) => {
    const [payer, recipient, unstocked] = [
      await payerWith(origin(), { [pays]: funds }),
      newAccount().address,
      await stock('UNI'),
    ]
    const route = await bestRoute(world, payer, {
      options,
      destinationChainId: caip(base),
      recipient: { address: recipient },
      tokenRequests: [{ tokenAddress: origin().tokens[gets] ?? nativeToken, amount }],
      accountAccessList: from({ [base]: [pays] }),
    })
    expect(spenderOf(route)).toBe(escrow())
    await completeRoute(world, route, payer)
    expect(await balanceOf(origin(), gets, recipient)).toBe(amount)
    expect(await balanceOf(origin(), pays, payer.address)).toBe(funds - inputOf(route, base, origin().tokens[pays]))
    expect(await stock('UNI')).toBe(unstocked)
  })

  test('an intent whose fill fails is refunded', async () => {
    const [payer, recipient] = [await payerWith(origin(), { USDC: usdc(100) }), await pickyRecipient(far())]
    const route = await bestRoute(world, payer, { options, recipient: { address: recipient } })
    expect((await submitRoute(world, route, payer)).status).toBe(201)
    expect((await finalStatus(world, route.intentId)).status).toBe('FAILED')
    expect((await reach(world, route.intentId)).progress.origins[0].refund).toBeDefined()
    expect(await balanceOf(origin(), 'USDC', payer.address)).toBe(usdc(100))
    expect(await balanceOf(origin(), 'USDC', escrow())).toBe(0n)
  })

  test('a route over Across delivers', async () => {
    const payer = await payerWith(origin(), { USDC: usdc(100) })
    const changes = { contractVersion, outputs: [{ token: 'USDC', amount: usdc(50) }], layers: { include: ['ACROSS'] } }
    const route = await sendIntoBridge(world, payer, changes)
    await across.fill(await across.lastDeposit(origin()))
    expect((await reach(world, route.id, 'COMPLETED')).route.contractVersion).toBe(contractVersion)
    expect(await balanceOf(far(), 'USDC', payer.address)).toBe(route.target.tokenOut[0].amount)
    expect(await balanceOf(origin(), 'USDC', payer.address)).toBe(usdc(100) - route.origins[0].inputs[0].amount)
  })

  test("a deposit is delivered by its account's version", async () => {
    const { address, recipient } = accounts[contractVersion].deposit
    expect((await ok(world, `/check/${address}`)).withdrawal.factory).toBe(
      named(contracts, 'depositFactory', contractVersion),
    )
    await transfer(origin(), 'USDC', address, usdc(100))
    const [{ destinationAmount }] = await reachDeposit(world, address, 'completed')
    expect(BigInt(destinationAmount)).toBeGreaterThan(usdc(99))
    expect(await balanceOf(far(), 'USDC', recipient)).toBe(BigInt(destinationAmount))
    expect(await balanceOf(origin(), 'USDC', address)).toBe(0n)
  })

  test('a rejected deposit is refunded', async () => {
    const { strict, rejected } = accounts[contractVersion]
    await transfer(origin(), 'USDC', rejected.address, usdc(10))
    const [{ id }] = await reachDeposit(strict, rejected.address, 'rejected')
    await ok(strict, `/deposits/${id}/refund`, { recipient: rejected.recipient })
    expect(await balanceOf(origin(), 'USDC', rejected.recipient)).toBe(usdc(10))
    expect(await balanceOf(origin(), 'USDC', rejected.address)).toBe(0n)
  })

  test('a delegated key and a clone each make a wallet call', async () => {
    const { caller, owner, clone } = accounts[contractVersion]
    const recipient = newAccount().address
    const params = { calls: [transferOf(origin().tokens.USDC, recipient, usdc(3))], capabilities: sponsored(world) }
    await mint(origin(), 'USDC', clone, usdc(3))
    await confirm(world, clientOf(world, caller.signer), params)
    await confirm(world, clientOf(world, owner.signer), { ...params, account: clone })
    expect(await balanceOf(origin(), 'USDC', recipient)).toBe(usdc(6))
    for (const address of [caller.address, clone])
      expect(await nodeOf(origin()).getCode({ address })).toContain(
        named(contracts, 'account', contractVersion).slice(2),
      )
  })

  test("a crosschain wallet swap opens its account's own escrow", async () => {
    const { signer, address } = accounts[contractVersion].swapper
    const prepared = await rpc(world, 'wallet_requestQuote_v0', {
      from: address,
      chainId: toHex(base),
      toChainId: toHex(arbitrum),
      fromToken: origin().tokens.USDC,
      toToken: far().tokens.USDC,
      fromAmount: usdc(60),
      capabilities: { paymasterService: { policyId: world.paymasterPolicyId } },
    })
    const { id } = await rpc(world, 'wallet_sendPreparedCalls', await signRaw(signer, prepared))
    const { status, receipts } = await statusAt(world, id)
    expect(status).toBe(200)
    expect(receipts[0].logs.map((log) => log.address)).toContain(escrow())
    expect(await balanceOf(origin(), 'USDC', address)).toBe(usdc(40))
    expect(await balanceOf(far(), 'USDC', address)).toBe(BigInt(prepared.quote.minimumToAmount))
  })

  test('our client asks for it, and knows its spender', async () => {
    const account = await payerWith(origin(), { USDC: usdc(100) })
    const send = (trust) =>
      createBelayClient({ url: world.url, apiKey: world.apiKey, trust }).send({
        payer: account.address,
        walletFor: (id) => createWalletClient({ account, chain: viemChain(world.chain(id)), transport: http() }),
        destinationChainId: arbitrum,
        outputs: [{ token: nativeToken, amount: parseEther('0.01') }],
        maxSpend: [{ chainId: base, token: origin().tokens.USDC, amount: usdc(40) }],
        options: { contractVersion, settlementLayers: { include: ['INVENTORY'] } },
      })
    expect(arbitersByVersion[contractVersion]).toEqual({ ...knownArbiters, INVENTORY: escrow(), SAME_CHAIN: escrow() })
    await expect(send({ arbiters: arbitersByVersion[3 - contractVersion] })).rejects.toThrow(UnsafeQuoteError)
    expect(await versionOfIntent(world, (await send(undefined)).intentId)).toBe(contractVersion)
    expect(await balanceOf(far(), 'ETH', account.address)).toBe(parseEther('0.01'))
  })
})

test('afterwards the audit and the books are clean', async () => {
  expect(await runAudit(world.core)).toEqual([])
  const operator = operatorOf(world)
  const { assets } = await operator.json('report')
  const held = await Promise.all([origin(), far()].map((chain) => balanceOf(chain, 'USDC', world.treasury)))
  expect(parseUnits(assets.find(({ asset }) => asset === 'USDC').closing, 6)).toBe(sum(held))
  // The two refunds cost gas.
  expect(assets.filter(({ losses }) => losses !== '0').map(({ asset }) => asset)).toEqual(['ETH'])
  expect(await operator.json('recover --dry-run')).toMatchObject({ escrows: [], fills: [] })
})
