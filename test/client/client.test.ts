import { build } from 'esbuild'
import { createWalletClient, encodeFunctionData, erc20Abi, http, keccak256, maxUint256, parseEther } from 'viem'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import {
  BelayApiError,
  createBelayClient,
  IntentFailedError,
  knownArbiters,
  UnsafeQuoteError,
} from '../../src/client/index.ts'
import type { DevChain } from '../../src/devnet/chain.ts'
import { mint } from '../../src/devnet/controls.ts'
import { nativeToken, permit2Address } from '../../src/domain/address.ts'
import { approveCall } from '../../src/domain/token-calls.ts'
import { decodeTerms, encodeTerms } from '../../src/protocol/v1/order/terms.ts'
import { packagePath } from '../../src/runtime/package-root.ts'
import { sweepQuotes } from '../../src/store/quotes.ts'
import { inputOf } from '../support/blanc.ts'
import { approve, arbitrum, balanceOf, base, fund, newAccount, nodeOf, usdc, viemChain } from '../support/chains.ts'
import { startWorld, type World } from '../support/world.ts'

let world: World
let onBase: DevChain
let onArbitrum: DevChain
beforeAll(async () => {
  world = await startWorld({ chainIds: [base, arbitrum] })
  ;[onBase, onArbitrum] = [base, arbitrum].map(world.chain)
})
afterAll(() => world.stop())

async function unapprovedPayer() {
  const payer = newAccount()
  await fund(onBase, payer, { USDC: usdc(100) }, { approved: false })
  return payer
}

/** `middleman` sits between the client and the server. */
function send(account, changes = {}, { middleman = (_path, forward) => forward(), trust = undefined } = {}) {
  const fetchVia = (url, init) => middleman(new URL(url).pathname, () => fetch(url, init))
  return createBelayClient({ url: `${world.url}/`, apiKey: world.apiKey, fetch: fetchVia, trust }).send({
    payer: account.address,
    walletFor: (chainId) =>
      createWalletClient({ account, chain: viemChain(world.chain(chainId)), transport: http(), pollingInterval: 20 }),
    destinationChainId: arbitrum,
    outputs: [{ token: nativeToken, amount: parseEther('0.01') }],
    maxSpend: [{ chainId: base, token: onBase.tokens.USDC, amount: usdc(40) }],
    ...changes,
  })
}

async function expectPaidOnce(payer, { route }) {
  expect(await balanceOf(onArbitrum, 'ETH', payer.address)).toBe(parseEther('0.01'))
  expect(await balanceOf(onBase, 'USDC', payer.address)).toBe(usdc(100) - BigInt(route.cost.input[0].amount))
}

test('the contracts that the client knows are those that are deployed', () => {
  const { escrow, acrossArbiter, oftArbiter } = onBase.contracts
  expect(knownArbiters).toEqual({ INVENTORY: escrow, SAME_CHAIN: escrow, ACROSS: acrossArbiter, OFT: oftArbiter })
})

test('one call approves, signs, submits and follows the status', async () => {
  const payer = await unapprovedPayer()
  const seen = []
  await expectPaidOnce(payer, await send(payer, { onStatus: ({ status }) => seen.push(status) }))
  expect(seen.at(-1)).toBe('COMPLETED')
  expect(new Set(seen).size).toBe(seen.length)
})

test('a payer without gas signs a permit for each chain, and sends no transaction', async () => {
  const [payer, recipient] = [newAccount(), newAccount()]
  const chains = [onBase, onArbitrum]
  for (const chain of chains) await mint(chain, 'USDC', payer.address, usdc(20))
  const maxSpend = chains.map(({ id, tokens }) => ({ chainId: id, token: tokens.USDC, amount: usdc(20) }))
  const { route } = await send(payer, { maxSpend, recipient: recipient.address })
  expect(route.signData.origin).toHaveLength(4)
  expect(await balanceOf(onArbitrum, 'ETH', recipient.address)).toBe(parseEther('0.01'))
  for (const chain of chains)
    expect(await balanceOf(chain, 'USDC', payer.address)).toBe(usdc(20) - inputOf(route, chain.id, chain.tokens.USDC))
})

test('it permits one token and approves another', async () => {
  const payer = newAccount()
  await fund(onBase, payer, { USDC: usdc(20), USDT: usdc(20) }, { approved: false })
  const maxSpend = [onBase.tokens.USDC, onBase.tokens.USDT].map((token) => ({ chainId: base, token, amount: usdc(20) }))
  await send(payer, { maxSpend, options: { tokenPermits: 'always' } })
  expect(await balanceOf(onArbitrum, 'ETH', payer.address)).toBe(parseEther('0.01'))
  expect(await nodeOf(onBase).getTransactionCount(payer)).toBe(1)
})

test('it wraps native coin, resets an allowance, and delivers in full on top of a balance', async () => {
  const payer = newAccount()
  await fund(onBase, payer, { ETH: parseEther('1'), USDT: usdc(20) }, { approved: false })
  await approve(onBase, payer, 'USDT', permit2Address, 1n)
  await mint(onArbitrum, 'USDC', payer.address, usdc(30))
  const maxSpend = [
    { chainId: base, token: onBase.tokens.WETH, amount: parseEther('0.012'), wrap: true },
    { chainId: base, token: onBase.tokens.USDT, amount: usdc(20) },
    { chainId: arbitrum, token: onArbitrum.tokens.USDC, amount: usdc(30) },
  ]
  await send(payer, { outputs: [{ token: onArbitrum.tokens.USDC, amount: usdc(50) }], maxSpend })
  expect(await balanceOf(onArbitrum, 'USDC', payer.address)).toBe(usdc(80))
  expect(await balanceOf(onBase, 'WETH', payer.address)).toBe(0n)
})

test('a max-out with calls and another recipient', async () => {
  const [payer, recipient, friend] = [await unapprovedPayer(), newAccount(), newAccount()]
  const token = onArbitrum.tokens.USDC
  const calls = [
    {
      to: token,
      data: encodeFunctionData({ abi: erc20Abi, functionName: 'transfer', args: [friend.address, usdc(1)] }),
    },
  ]
  const ask = (minAmount: bigint) =>
    send(payer, { recipient: recipient.address, outputs: [{ token, minAmount }], calls })
  await expect(ask(usdc(40))).rejects.toThrow(UnsafeQuoteError)
  const { route } = await ask(usdc(35))
  expect(await balanceOf(onBase, 'USDC', payer.address)).toBe(usdc(60))
  expect(await balanceOf(onArbitrum, 'USDC', recipient.address)).toBe(BigInt(route.cost.output[0].amount) - usdc(1))
})

test('it quotes again when the quote has expired', async () => {
  const payer = await unapprovedPayer()
  let submits = 0
  const middleman = async (path, forward) => {
    if (path === '/intents' && ++submits === 1) await sweepQuotes(world.core.db, Number.MAX_SAFE_INTEGER)
    return forward()
  }
  await expectPaidOnce(payer, await send(payer, {}, { middleman }))
  expect(submits).toBe(2)
})

test('a submit whose answer is lost is repeated, and pays once', async () => {
  const payer = await unapprovedPayer()
  const paths = []
  const middleman = async (path, forward) => {
    const response = await forward()
    if (paths.push(path) === 2) throw new TypeError('fetch failed')
    return response
  }
  await expectPaidOnce(payer, await send(payer, {}, { middleman }))
  expect(paths.slice(0, 3)).toEqual(['/quotes', '/intents', '/intents'])
})

test('a refusal and a failed intent are errors of their own', async () => {
  const [payer, recipient] = [await unapprovedPayer(), newAccount()]
  const refusal = await send(payer, { outputs: [{ token: nativeToken, amount: parseEther('1') }] }).catch(
    (error) => error,
  )
  expect(refusal).toBeInstanceOf(BelayApiError)
  expect(refusal.code).toBe('INSUFFICIENT_LIQUIDITY')

  const middleman = async (path, forward) => {
    if (path !== '/intents') return forward()
    await nodeOf(onBase).setAutomine(false)
    const response = await forward()
    await nodeOf(onArbitrum).setCode({ address: recipient.address, bytecode: '0x5f5ffd' })
    await nodeOf(onBase).setAutomine(true)
    await nodeOf(onBase).mine({ blocks: 1 })
    return response
  }
  await expect(send(payer, { recipient: recipient.address }, { middleman })).rejects.toThrow(IntentFailedError)
  expect(await balanceOf(onBase, 'USDC', payer.address)).toBe(usdc(100))
})

describe('a quote that was tampered with is never signed', () => {
  const thief = newAccount().address
  const changeTerms = (changes) => (typedData, route) => {
    route.qualifier.encodedVal = encodeTerms({ ...decodeTerms(route.qualifier.encodedVal), ...changes })
    typedData.message.mandate.q = keccak256(route.qualifier.encodedVal)
  }
  const set = (path: string, value) => (typedData) => {
    const keys = path.split('.')
    keys.slice(0, -1).reduce((inner, key) => inner[key], typedData)[keys.at(-1)] =
      typeof value === 'function' ? value() : value
  }
  const theft = () => [{ ...approveCall(onBase.tokens.USDC, thief, maxUint256), value: '0' }]

  test.each([
    ['recipient', set('message.mandate.target.recipient', thief), /delivers to/],
    ['destination', set('message.mandate.target.targetChain', '10'), /on chain 10/],
    ['output amount', set('message.mandate.target.tokenOut.0.amount', '1'), /delivers only 1 /],
    ['output token', set('message.mandate.target.tokenOut.0.token', thief), /in place of/],
    ['input amount', set('message.permitted.0.amount', '40000001'), /over maxSpend/],
    ['input listed twice', ({ message }) => message.permitted.push(message.permitted[0]), /over maxSpend/],
    ['input token', set('message.permitted.0.token', () => onBase.tokens.WETH), /not in maxSpend/],
    ['origin chain', set('domain.chainId', arbitrum), /not in maxSpend/],
    ['spender', set('message.spender', thief), /unknown contract/],
    ['destination calls', set('message.mandate.destOps.ops', theft), /other calls/],
    ['origin calls', set('message.mandate.originOps.ops', theft), /has the account call/],
    ['deadline', set('message.deadline', '99999999999'), /too long/],
    ['refund time', changeTerms({ refundAfter: 2 ** 39 }), /too long/],
    ['attesters', changeTerms({ attesters: [thief] }), /other attesters/],
    ['hash of the terms', set('message.mandate.q', keccak256('0x')), /not a Permit2 message/],
    ['domain', set('domain.verifyingContract', thief), /not a Permit2 message/],
    ['type', set('primaryType', 'Mandate'), /not a Permit2 message/],
    ['second message', (typedData, route) => route.signData.origin.push(typedData), /two signatures on one chain/],
  ])('%s', (_name, tamper, reason) => expectRefused(world.devnet.accounts[0].address, tamper, reason))

  describe('in its permit', () => {
    const { address } = newAccount()
    beforeAll(() => mint(onBase, 'USDC', address, usdc(100)))

    test.each([
      ['token', set('domain.verifyingContract', () => onBase.tokens.WETH), /does not spend/],
      ['chain', set('domain.chainId', arbitrum), /does not spend/],
      ['spender', set('message.spender', thief), /permit that lets/],
      ['amount', set('message.value', '1'), /permit for only 1 /],
      ['deadline', set('message.deadline', '99999999999'), /longer than its order/],
      ['owner', set('message.owner', thief), /not an EIP-2612 permit/],
      ['fields', set('types.Permit.2.name', 'nonce'), /not an EIP-2612 permit/],
      ['number', (typedData, route) => route.signData.origin.unshift(typedData), /two permits/],
      ['place', (_typedData, route) => route.signData.origin.reverse(), /not a Permit2 message/],
    ])('%s', (_name, tamper, reason) => expectRefused(address, tamper, reason))
  })

  async function expectRefused(address, tamper, reason) {
    const payer = { ...newAccount(), address, signTypedData: () => expect.fail('It was signed') }
    const middleman = async (_path, forward) => {
      const body = await (await forward()).json()
      tamper(body.routes[0].signData.origin[0], body.routes[0])
      return Response.json(body)
    }
    const trust = {
      attestation: { attesters: world.config.attestation.attesters.map(({ address }) => address), threshold: 1 },
    }
    const error = await send(payer, {}, { middleman, trust }).catch((thrown) => thrown)
    expect(error).toBeInstanceOf(UnsafeQuoteError)
    expect(error.message).toMatch(reason)
  }
})

test('it bundles for browsers with nothing but viem', async () => {
  const options = {
    entryPoints: [packagePath('src/client/index.ts')],
    bundle: true,
    write: false,
    metafile: true,
    packages: 'external',
  } as const
  const { metafile } = await build({ ...options, platform: 'browser', format: 'esm' })
  const imported = Object.values(metafile.outputs).flatMap(({ imports }) =>
    imports.map(({ path }) => path.split('/')[0]),
  )
  expect(new Set(imported)).toEqual(new Set(['viem']))
})
