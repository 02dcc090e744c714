import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import { swapActions as v4SwapActions } from '@account-kit/wallet-client/experimental'
import { decodeFunctionData, erc20Abi, parseEther, toHex } from 'viem'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { mint, setL1FeePerByte } from '../../src/devnet/controls.ts'
import { packagePath } from '../../src/runtime/package-root.ts'
import { setPaused } from '../../src/store/pause.ts'
import { approve, arbitrum, balanceOf, base, newAccount, nodeOf, send, usdc } from '../support/chains.ts'
import { complete, reach } from '../support/intents.ts'
import { startWorld, type World } from '../support/world.ts'
import {
  approval,
  confirm,
  ether,
  finish,
  newUser,
  rpc,
  signAndSend,
  signRaw,
  sponsored,
  statusAt,
  transfer,
  vaultDeposit,
} from './fixtures.ts'
import { v4ClientOf } from './v4-client.ts'

let world: World
let chain: ReturnType<World['chain']>
let far: typeof chain
let buyWeth: { fromToken: `0x${string}`; toToken: `0x${string}` }
const gasMoney = parseEther('0.05')

beforeAll(async () => {
  world = await startWorld({ chainIds: [base, arbitrum] })
  chain = world.chain(base)
  far = world.chain(arbitrum)
  buyWeth = { fromToken: chain.tokens.USDC, toToken: chain.tokens.WETH }
})
afterAll(() => world?.stop())

describe('on one chain', () => {
  test('an exact input, quoted without a signature and paid for by the account', async () => {
    const { client, address } = await newUser(world, { USDC: usdc(300), ETH: gasMoney })
    const { quote, ...prepared } = await client.requestQuoteV0({ ...buyWeth, fromAmount: usdc(300) })
    expect(prepared.type).toBe('array')
    const id = await signAndSend(client, prepared)
    expect(await client.waitForCallsStatus({ id, pollingInterval: 25 })).toMatchObject({ status: 'success' })

    const received = await balanceOf(chain, 'WETH', address)
    expect(quote.minimumToAmount).toBe((received * 9950n) / 10_000n)
    expect(await balanceOf(chain, 'USDC', address)).toBe(0n)
    const paid = gasMoney - (await balanceOf(chain, 'ETH', address))
    const { receipts } = await statusAt(world, id)
    const sent = await nodeOf(chain).getTransactionReceipt({ hash: receipts[0].transactionHash })
    expect(paid).toBeGreaterThan(0n)
    expect(paid).toBeLessThanOrEqual(prepared.data[1].feePayment.maxAmount)
    // The operator is paid for all the gas that its transaction used.
    expect(BigInt(receipts[0].gasUsed)).toBeGreaterThanOrEqual(sent.gasUsed)
    expect(await rpc(world, 'wallet_getCrossChainStatus_v0', id)).toMatchObject({ type: 'same-chain', status: 200 })
  })

  test('a guaranteed output of native coin, as the sponsored first use of an account with none', async () => {
    const { client, address } = await newUser(world, { USDC: usdc(100) })
    const wanted = parseEther('0.01')
    const { quote, ...prepared } = await client.requestQuoteV0({
      fromToken: chain.tokens.USDC,
      toToken: ether,
      minimumToAmount: wanted,
      capabilities: sponsored(world),
    })
    expect(await finish(world, client, prepared)).toMatchObject({ status: 200 })
    expect(await balanceOf(chain, 'ETH', address)).toBeGreaterThanOrEqual(wanted)
    expect(await balanceOf(chain, 'USDC', address)).toBe(usdc(100) - quote.fromAmount)
    expect(quote.fromAmount).toBeLessThan(usdc(30.3))
  })

  test('native coin into an ERC-4626 deposit', async () => {
    const { client, address } = await newUser(world, { ETH: parseEther('1') })
    const prepared = await client.requestQuoteV0({
      fromToken: ether,
      toToken: chain.tokens.USDC,
      minimumToAmount: usdc(50),
      postCalls: vaultDeposit(chain, usdc(50), address),
    })
    expect(await finish(world, client, prepared)).toMatchObject({ status: 200 })
    expect(await balanceOf(chain, chain.contracts.vault, address)).toBe(usdc(50))
  })

  test('wrapping and unwrapping are swaps at par', async () => {
    const { client, address } = await newUser(world, { ETH: 1000n })
    const capabilities = sponsored(world)
    await finish(
      world,
      client,
      await client.requestQuoteV0({ fromToken: ether, toToken: chain.tokens.WETH, fromAmount: 1000n, capabilities }),
    )
    await finish(
      world,
      client,
      await client.requestQuoteV0({
        fromToken: chain.tokens.WETH,
        toToken: ether,
        minimumToAmount: 300n,
        capabilities,
      }),
    )
    expect([await balanceOf(chain, 'ETH', address), await balanceOf(chain, 'WETH', address)]).toEqual([300n, 700n])
  })

  test('gas in USDC, for an account that has nothing else', async () => {
    const { client, address } = await newUser(world, { USDC: usdc(100) })
    const before = await balanceOf(chain, 'USDC', world.treasury)
    const capabilities = sponsored(world, {
      erc20: { tokenAddress: chain.tokens.USDC, postOpSettings: { autoApprove: true } },
    })
    const prepared = await client.requestQuoteV0({ ...buyWeth, fromAmount: usdc(50), capabilities })
    expect(await finish(world, client, prepared)).toMatchObject({ status: 200 })
    const charged = usdc(50) - (await balanceOf(chain, 'USDC', address))
    expect(charged).toBeGreaterThan(0n)
    expect(charged).toBeLessThanOrEqual(prepared.data[1].feePayment.maxAmount)
    expect(await balanceOf(chain, 'USDC', world.treasury)).toBe(before + charged)

    const rest = await balanceOf(chain, 'USDC', address)
    await expect(client.requestQuoteV0({ ...buyWeth, fromAmount: rest, capabilities })).rejects.toThrow(
      /does not cover \d+ base units for gas/,
    )
    const capped = sponsored(world, { erc20: { tokenAddress: chain.tokens.USDC, maxTokenAmount: 1n } })
    await expect(client.requestQuoteV0({ ...buyWeth, fromAmount: usdc(1), capabilities: capped })).rejects.toThrow(
      /maxTokenAmount/,
    )
  })

  test.each([
    ['USDC, taken afterwards', 'USDC', { postOpSettings: { autoApprove: true } }, 1n],
    ['USDC, when one unit is left', 'USDC', {}, 0n],
    ['USDC, taken first under a permit', 'USDC', { preOpSettings: { autoPermit: { below: 1n, amount: usdc(9) } } }, 1n],
    ['the native coin', 'ETH', undefined, 1n],
  ] as const)(
    'a swap of all that pays for gas names the fee and the most that works: %s',
    async (_, symbol, settings, whole) => {
      const balance = symbol === 'ETH' ? gasMoney : usdc(100)
      const { signer, address } = await newUser(world, { [symbol]: balance })
      const erc20 = { tokenAddress: chain.tokens.USDC, ...settings }
      const quoteFor = (fromAmount: bigint) =>
        rpc(world, 'wallet_requestQuote_v0', {
          from: address,
          chainId: toHex(base),
          fromToken: chain.tokens[symbol] ?? ether,
          toToken: chain.tokens.DAI,
          fromAmount,
          capabilities: settings && { paymasterService: { policyId: world.paymasterPolicyId, erc20 } },
        })
      const { message, data } = await quoteFor(balance - 1n + whole).catch((error) => error)
      const [fee, most] = [BigInt(data.fee), BigInt(data.maxFromAmount)]
      expect(message).toMatch(
        `cover ${fee} base units for gas beside this swap. It is ${balance}, and at most ${most} can`,
      )
      expect(fee + most).toBe(balance)

      let { quote, ...prepared } = await quoteFor(most)
      if (prepared.type === 'paymaster-permit') {
        const { signature: paymasterPermitSignature } = await signRaw(signer, prepared)
        prepared = await rpc(world, 'wallet_prepareCalls', { ...prepared.modifiedRequest, paymasterPermitSignature })
      }
      const share = Number(prepared.data[1].feePayment.maxAmount) / Number(fee)
      expect(share).toBeGreaterThan(0.88)
      expect(share).toBeLessThan(0.99)
      const { id } = await rpc(world, 'wallet_sendPreparedCalls', await signRaw(signer, prepared))
      expect(await statusAt(world, id)).toMatchObject({ status: 200 })
      expect(await balanceOf(chain, 'DAI', address)).toBeGreaterThanOrEqual(BigInt(quote.minimumToAmount))
      expect(await balanceOf(chain, symbol, address)).toBeLessThan(fee)
    },
  )

  test.each(['7702', 'sma-b'] as const)(
    "gas in USDC under Circle's permit, from a new %s account",
    async (accountType) => {
      const { client } = await newUser(world)
      const { address: account } = await client.requestAccount({ creationHint: { accountType } })
      const funder = await newUser(world, { USDC: usdc(100), ETH: gasMoney })
      await send(chain, funder.signer, transfer(chain.tokens.USDC, account, usdc(100)))
      const preOpSettings = { autoPermit: { below: usdc(20), amount: usdc(40) } }
      const capabilities = sponsored(world, { erc20: { tokenAddress: chain.tokens.USDC, preOpSettings } })
      await confirm(world, client, {
        account,
        calls: [transfer(chain.tokens.USDC, funder.address, usdc(10))],
        capabilities,
      })
      expect(await balanceOf(chain, 'USDC', funder.address)).toBe(usdc(10))
      const left = await balanceOf(chain, 'USDC', account)
      expect(left).toBeLessThan(usdc(90))
      expect(left).toBeGreaterThan(usdc(80))
    },
  )

  test('raw calls reset a USDT allowance, and a plain EOA sends them', async () => {
    const { client, signer, address } = await newUser(world, { USDT: usdc(5.7), ETH: gasMoney })
    await approve(chain, signer, 'USDT', chain.contracts.swapRouter, usdc(0.9))
    const { calls, quote } = await client.requestQuoteV0({
      fromToken: chain.tokens.USDT,
      toToken: chain.tokens.USDC,
      fromAmount: usdc(5.7),
      returnRawCalls: true,
    })
    const approved = calls.slice(0, 2).map(({ data }) => decodeFunctionData({ abi: erc20Abi, data }).args[1])
    expect(approved).toEqual([0n, usdc(5.7)])
    for (const call of calls) await send(chain, signer, call)
    expect(await balanceOf(chain, 'USDC', address)).toBeGreaterThanOrEqual(quote.minimumToAmount)
    expect(await nodeOf(chain).getCode({ address })).toBeUndefined()
  })

  test('the chain refuses a swap after its expiry', async () => {
    const { client, address } = await newUser(world, { ETH: gasMoney })
    const { calls, quote } = await client.requestQuoteV0({
      fromToken: ether,
      toToken: chain.tokens.USDC,
      fromAmount: 10n ** 15n,
      returnRawCalls: true,
    })
    const at = (time: number) =>
      nodeOf(chain).call({ account: address, ...calls[0], blockOverrides: { time: BigInt(time) } })
    await at(Number(quote.expiry))
    await expect(at(Number(quote.expiry) + 1)).rejects.toThrow(/too old/)
  })

  test('a price that moves past the slippage ends in 500, keeps the tokens and sinks no other operation', async () => {
    const [loser, other] = [await newUser(world, { USDC: usdc(100) }), await newUser(world, { USDC: usdc(100) })]
    const buyDai = { fromToken: chain.tokens.USDC, toToken: chain.tokens.DAI, capabilities: sponsored(world) }
    const tight = await loser.client.requestQuoteV0({ ...buyDai, fromAmount: usdc(100), slippage: 5n })
    const loose = await other.client.requestQuoteV0({ ...buyDai, fromAmount: usdc(100) })
    const whale = await newUser(world, { USDC: usdc(1_000_000) })
    await finish(world, whale.client, await whale.client.requestQuoteV0({ ...buyDai, fromAmount: usdc(1_000_000) }))

    const [failed, passed] = await Promise.all([finish(world, loser.client, tight), finish(world, other.client, loose)])
    expect(failed).toMatchObject({
      status: 500,
      receipts: [{ status: '0x0' }],
      failureReason: expect.stringMatching(/moved by more than the slippage. Ask for a new quote.*Too little received/),
    })
    expect(await balanceOf(chain, 'USDC', loser.address)).toBe(usdc(100))
    expect(passed.status).toBe(200)
    expect(await balanceOf(chain, 'DAI', other.address)).toBeGreaterThanOrEqual(loose.quote.minimumToAmount)
  })

  test('preVerificationGas follows the L1 fee, and the operation still runs', async () => {
    const { client } = await newUser(world, { USDC: usdc(10), ETH: parseEther('1') })
    const quoteAt = async (weiPerByte: bigint) => {
      await setL1FeePerByte(chain, weiPerByte)
      return client.requestQuoteV0({ ...buyWeth, fromAmount: usdc(10) })
    }
    const quotes = [await quoteAt(0n), await quoteAt(10n ** 11n), await quoteAt(10n ** 13n)]
    const [none, low, high] = quotes.map(({ data }) =>
      Number(data[1].data.preVerificationGas * data[1].data.maxFeePerGas),
    )
    expect((high - none) / (low - none)).toBeGreaterThan(50)
    expect((high - none) / (low - none)).toBeLessThan(200)
    expect(await finish(world, client, quotes[2])).toMatchObject({ status: 200 })
    await setL1FeePerByte(chain, 0n)
  })

  test('the v4 client swaps', async () => {
    const { signer, address } = await newUser(world, { USDC: usdc(30) })
    const client = v4ClientOf(world, signer, { account: address }).extend(v4SwapActions)
    const capabilities = { eip7702Auth: true, paymasterService: { policyId: world.paymasterPolicyId } }
    const { quote, ...prepared } = await client.requestQuoteV0({
      ...buyWeth,
      from: address,
      fromAmount: toHex(usdc(30)),
      capabilities,
    })
    const { preparedCallIds } = await client.sendPreparedCalls(await client.signPreparedCalls(prepared))
    expect(await client.waitForCallsStatus({ id: preparedCallIds[0], pollingInterval: 25 })).toMatchObject({
      status: 'success',
    })
    expect(await balanceOf(chain, 'WETH', address)).toBeGreaterThanOrEqual(BigInt(quote.minimumToAmount))
  })

  test('the example swaps into the vault', async () => {
    const { signer, address } = await newUser(world, { ETH: parseEther('0.1') })
    const env = {
      BELAY_URL: world.url,
      BELAY_API_KEY: world.apiKey,
      BELAY_POLICY_ID: world.paymasterPolicyId,
      PRIVATE_KEY: signer.privateKey,
      VAULT: chain.contracts.vault,
    }
    const args = ['--import', 'tsx', 'examples/wallet-swap.ts']
    const { stdout } = await promisify(execFile)(process.execPath, args, { env, cwd: packagePath() })
    expect(stdout).toMatch(/Status 200/)
    expect(await balanceOf(chain, chain.contracts.vault, address)).toBe(usdc(25))
  })
})

describe('across chains', () => {
  const quoteAcross = (from: string, params: object) =>
    rpc(world, 'wallet_requestQuote_v0', {
      from,
      chainId: toHex(base),
      toChainId: toHex(arbitrum),
      fromToken: chain.tokens.USDC,
      toToken: far.tokens.USDC,
      capabilities: { paymasterService: { policyId: world.paymasterPolicyId } },
      ...params,
    })

  test('an exact input of USDC arrives as native coin, once however often it is sent', async () => {
    const { client, address } = await newUser(world, { USDC: usdc(500) })
    const { quote, ...prepared } = await client.requestQuoteV0({
      fromToken: chain.tokens.USDC,
      toToken: ether,
      toChainId: arbitrum,
      fromAmount: 100_000_001n,
      capabilities: sponsored(world),
    })
    const ids = await Promise.all([1, 2, 3].map(() => signAndSend(client, prepared)))
    expect(ids).toEqual([prepared.callId, prepared.callId, prepared.callId])
    expect(await statusAt(world, ids[0])).toMatchObject({ status: 200 })
    expect(await balanceOf(chain, 'USDC', address)).toBe(usdc(500) - 100_000_001n)
    expect(await balanceOf(far, 'ETH', address)).toBe(quote.minimumToAmount)
    expect(await rpc(world, 'wallet_getCrossChainStatus_v0', ids[0])).toMatchObject({
      type: 'cross-chain',
      originTransaction: { chainId: toHex(base), status: 200, receipt: { status: '0x1' } },
      destinationTransaction: { chainId: toHex(arbitrum), status: 200, receipt: { status: '0x1' } },
    })
  })

  test('native coin pays, and the wrapped token beside it is left alone', async () => {
    const { client, address } = await newUser(world, { ETH: parseEther('1'), WETH: parseEther('1') })
    const prepared = await client.requestQuoteV0({
      fromToken: ether,
      toToken: far.tokens.USDC,
      toChainId: arbitrum,
      fromAmount: parseEther('0.5'),
    })
    expect(await finish(world, client, prepared)).toMatchObject({ status: 200 })
    expect(await balanceOf(chain, 'WETH', address)).toBe(parseEther('1'))
    expect(await balanceOf(chain, 'ETH', address)).toBeLessThan(parseEther('0.5'))
    expect(await balanceOf(far, 'USDC', address)).toBe(prepared.quote.minimumToAmount)
  })

  test.each(['USDC', 'ETH'] as const)('all the %s that pays for gas is refused, and the most works', async (symbol) => {
    const balance = symbol === 'ETH' ? gasMoney : usdc(100)
    const { signer, address } = await newUser(world, { [symbol]: balance })
    const paymasterService = { policyId: world.paymasterPolicyId, erc20: { tokenAddress: chain.tokens.USDC } }
    const paying = symbol === 'ETH' ? { fromToken: ether, capabilities: {} } : { capabilities: { paymasterService } }
    const { data } = await quoteAcross(address, { ...paying, fromAmount: balance }).catch((error) => error)
    const prepared = await quoteAcross(address, { ...paying, fromAmount: data.maxFromAmount })
    const { id } = await rpc(world, 'wallet_sendPreparedCalls', await signRaw(signer, prepared))
    expect(await statusAt(world, id)).toMatchObject({ status: 200 })
    expect(await balanceOf(far, 'USDC', address)).toBe(BigInt(prepared.quote.minimumToAmount))
    expect(await balanceOf(chain, symbol, address)).toBeLessThan(BigInt(data.fee))
  })

  test("a new contract account's swap follows its first operation before that is mined", async () => {
    const { client, signer } = await newUser(world)
    const { address: account } = await client.requestAccount()
    await mint(chain, 'USDC', account, usdc(100))
    await nodeOf(chain).setAutomine(false)
    const first = await client.sendCalls({ account, calls: [], capabilities: sponsored(world) })
    const prepared = await quoteAcross(account, { fromAmount: usdc(100) })
    const second = await rpc(world, 'wallet_sendPreparedCalls', await signRaw(signer, prepared))
    await nodeOf(chain).setAutomine(true)
    await nodeOf(chain).mine({ blocks: 1 })
    for (const { id } of [first, second]) expect(await statusAt(world, id)).toMatchObject({ status: 200 })
    expect(await balanceOf(chain, 'USDC', account)).toBe(0n)
    expect(await balanceOf(far, 'USDC', account)).toBe(BigInt(prepared.quote.minimumToAmount))
  })

  test('postCalls run on the destination', async () => {
    const { signer, address } = await newUser(world, { USDC: usdc(100) })
    const prepared = await quoteAcross(address, {
      minimumToAmount: usdc(50),
      postCalls: vaultDeposit(far, usdc(40), address),
    })
    const { id } = await rpc(world, 'wallet_sendPreparedCalls', await signRaw(signer, prepared))
    expect(await statusAt(world, id)).toMatchObject({ status: 200 })
    expect(await balanceOf(far, far.contracts.vault, address)).toBe(usdc(40))
    expect(await balanceOf(far, 'USDC', address)).toBe(usdc(10))
    expect(await balanceOf(chain, 'USDC', address)).toBe(usdc(100) - BigInt(prepared.quote.fromAmount))
    await expect(
      quoteAcross(address, { minimumToAmount: usdc(5), postCalls: vaultDeposit(far, usdc(6), address) }),
    ).rejects.toThrow(/^postCalls.*call 1 failed.*exceeds balance/)
  })

  test('a fill that fails goes from 120 to 410, and the input comes back', async () => {
    const { signer, address } = await newUser(world, { USDC: usdc(100) })
    const target = newAccount().address
    const prepared = await quoteAcross(address, { fromAmount: usdc(100), postCalls: [{ to: target }] })
    await nodeOf(far).setAutomine(false)
    const { id } = await rpc(world, 'wallet_sendPreparedCalls', await signRaw(signer, prepared))
    expect(await statusAt(world, id, 120)).toMatchObject({ status: 120 })
    expect(await balanceOf(chain, 'USDC', address)).toBe(0n)
    await nodeOf(far).setCode({ address: target, bytecode: '0x5f5ffd' })
    await nodeOf(far).setAutomine(true)
    await nodeOf(far).mine({ blocks: 1 })
    expect(await statusAt(world, id)).toMatchObject({
      status: 410,
      refundTransactionHash: expect.stringMatching(/^0x/),
    })
    expect([await balanceOf(chain, 'USDC', address), await balanceOf(far, 'USDC', address)]).toEqual([usdc(100), 0n])
  })

  test('an operation that reverts on the origin ends in 500, and nothing is filled', async () => {
    const { signer, address } = await newUser(world, { USDC: usdc(100) })
    const capabilities = {
      paymasterService: { policyId: world.paymasterPolicyId },
      gasParamsOverride: { callGasLimit: 50_000n },
    }
    const prepared = await quoteAcross(address, { fromAmount: usdc(100), capabilities })
    const { id } = await rpc(world, 'wallet_sendPreparedCalls', await signRaw(signer, prepared))
    const { status, intentId } = await statusAt(world, id)
    expect(status).toBe(500)
    await reach(world, intentId, 'FAILED')
    expect([await balanceOf(chain, 'USDC', address), await balanceOf(far, 'USDC', address)]).toEqual([usdc(100), 0n])
  })

  test('a delegated EOA still completes a Permit2 intent', async () => {
    const { client, signer, address } = await newUser(world, { USDC: usdc(100) })
    await confirm(world, client, {
      calls: [approval(chain.tokens.USDC, chain.contracts.permit2, usdc(100))],
      capabilities: sponsored(world),
    })
    await complete(world, signer)
    expect(await balanceOf(far, 'ETH', address)).toBe(parseEther('0.01'))
  })
})

describe('a quote is refused, with its cause and a code that is not retried', () => {
  let from: `0x${string}`
  beforeAll(async () => {
    from = (await newUser(world, { USDC: usdc(10), ETH: gasMoney })).address
  })
  const quoteWith = (changes: object) =>
    rpc(world, 'wallet_requestQuote_v0', { from, chainId: toHex(base), ...buyWeth, fromAmount: usdc(5), ...changes })
  const stranger = newAccount().address

  test.each<[string, () => object, number, RegExp]>([
    ['both amounts', () => ({ minimumToAmount: 1n }), -32602, /exactly one of fromAmount and minimumToAmount/],
    ['neither amount', () => ({ fromAmount: undefined }), -32602, /exactly one/],
    ['a zero amount', () => ({ fromAmount: 0n }), -32602, /^fromAmount/],
    ['a malformed amount', () => ({ fromAmount: '0xzz' }), -32602, /^fromAmount: expected a whole number/],
    ['an unknown chain', () => ({ chainId: '0x1' }), -32602, /Chain 1 is not supported/],
    ['an unknown token', () => ({ toToken: stranger }), -32602, /^toToken: Token .* is not supported/],
    ['one token on both sides', () => ({ toToken: chain.tokens.USDC }), -32602, /same as fromToken/],
    [
      'an unknown policy',
      () => ({ capabilities: { paymasterService: { policyId: crypto.randomUUID() } } }),
      -32000,
      /no paymaster policy/,
    ],
    [
      'no liquidity',
      () => ({ fromAmount: undefined, minimumToAmount: 10n ** 30n }),
      -32000,
      /No pool has the liquidity/,
    ],
    ['a low balance', () => ({ fromAmount: usdc(11) }), -32000, /balance of USDC is 10000000 .* needs 11000000/],
    [
      'a low balance across chains',
      () => ({ fromAmount: usdc(11), toChainId: arbitrum, toToken: ether }),
      -32000,
      /balance of USDC/,
    ],
    [
      'nothing left for gas',
      () => ({ fromToken: ether, toToken: chain.tokens.USDC, fromAmount: gasMoney }),
      -32000,
      /native coin does not cover/,
    ],
    [
      'an unsupported capability',
      () => ({ capabilities: { teleport: {} } }),
      -32602,
      /^capabilities.teleport: .*not supported/,
    ],
    [
      'a foreign delegate',
      () => ({ capabilities: { eip7702Auth: { delegation: 'ModularAccountV2' } } }),
      -32602,
      /only delegate/,
    ],
    [
      'fees below the cost',
      () => ({ capabilities: { gasParamsOverride: { preVerificationGas: 1n } } }),
      -32602,
      /preVerificationGas: It is below/,
    ],
    ['raw calls across chains', () => ({ returnRawCalls: true, toChainId: arbitrum }), -32602, /^returnRawCalls/],
    [
      'a postCall that reverts',
      () => ({ postCalls: [{ to: stranger }, transfer(chain.tokens.USDC, stranger, usdc(6))] }),
      -32000,
      /^postCalls\[1\]: .*exceeds balance/,
    ],
    [
      'a raw postCall that reverts',
      () => ({ returnRawCalls: 'true', postCalls: [transfer(chain.tokens.USDC, stranger, usdc(6))] }),
      -32000,
      /^postCalls\[0\]: .*exceeds balance/,
    ],
  ])('%s', async (_name, changes, code, message) => {
    await expect(quoteWith(changes())).rejects.toMatchObject({ code, message: expect.stringMatching(message) })
  })

  test('a paused server', async () => {
    await setPaused(world.core.db, true)
    await expect(quoteWith({})).rejects.toMatchObject({ code: -32000, message: expect.stringMatching(/paused/) })
    await setPaused(world.core.db, false)
  })

  test('but not for its spelling', async () => {
    const { quote } = await quoteWith({})
    const spelled = await quoteWith({
      chainId: base,
      toChainId: `eip155:${base}`,
      fromAmount: '5000000',
      slippage: '0x0032',
      postCalls: null,
      fromToken: `0x${chain.tokens.USDC.slice(2).toUpperCase()}`,
      capabilities: { teleport: { optional: true } },
    })
    expect(spelled.quote).toMatchObject({ fromAmount: quote.fromAmount, minimumToAmount: quote.minimumToAmount })
  })
})
