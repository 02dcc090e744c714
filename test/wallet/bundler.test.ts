import { encodeFunctionData, erc20Abi, numberToHex, parseAbi, parseEther, parseGwei, zeroHash } from 'viem'
import {
  createBundlerClient,
  entryPoint07Address,
  entryPoint08Address,
  formatUserOperationRequest,
  toPackedUserOperation,
  toSimple7702SmartAccount,
} from 'viem/account-abstraction'
import { privateKeyToAccount } from 'viem/accounts'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { entryPointAbi } from '../../src/chain/evm/entry-point.ts'
import { runAudit } from '../../src/cli/wiring/audit.ts'
import { mint, setL1FeePerByte } from '../../src/devnet/controls.ts'
import { layerTwoGas } from '../../src/devnet/gas.ts'
import { lower } from '../../src/domain/address.ts'
import { treasuryAbi } from '../../src/protocol/treasury.ts'
import { listLosses } from '../../src/store/gas/losses.ts'
import { findCall } from '../../src/store/wallet/calls.ts'
import { createPolicy, findPolicy } from '../../src/store/wallet/policies.ts'
import { openBooks, readBooks } from '../../src/treasury/books/read.ts'
import { ourWallet } from '../../src/wallet/bundler/refusals.ts'
import { callIdOf } from '../../src/wallet/operation.ts'
import { arbitrum, balanceOf, base, newAccount, nodeOf, send, usdc } from '../support/chains.ts'
import { until } from '../support/until.ts'
import { startWorld, type World } from '../support/world.ts'
import {
  accountOnV07,
  bundlerOf,
  deployFixture,
  receiptFor,
  runOperation,
  simpleAccount,
  transportOf,
} from './bundler-fixtures.ts'
import { post, statusAt, transfer } from './fixtures.ts'

let world: World
let chain: ReturnType<World['chain']>
let node: ReturnType<typeof nodeOf>
let rich: ReturnType<typeof privateKeyToAccount>
let openPaymaster: `0x${string}`

const oneEther = parseEther('1')
/** Just over the server's own. viem offers twice anvil's tip of 1 gwei, which would cover any cost. */
const leanFees = { maxFeePerGas: parseGwei('0.0101'), maxPriorityFeePerGas: parseGwei('0.01') }
const nothing = [{ to: newAccount().address }]

beforeAll(async () => {
  world = await startWorld({
    async configure(config, devnet) {
      // One failure counts as a million gas.
      config.gas = { ...config.gas, budgets: { payerGas: 1_000_000 } }
      await nodeOf(devnet.chain(arbitrum)).setCode({ address: entryPoint08Address, bytecode: '0x' })
    },
  })
  chain = world.chain(base)
  node = nodeOf(chain)
  rich = privateKeyToAccount(world.devnet.accounts[0].privateKey)
  await openBooks(world.core.db, world.core.chains.get(base))
  openPaymaster = await deployFixture(world, 'OpenPaymaster')
  const data = encodeFunctionData({ abi: entryPointAbi, functionName: 'depositTo', args: [openPaymaster] })
  for (const to of [entryPoint07Address, entryPoint08Address]) await send(chain, rich, { to, data, value: oneEther })
})
afterAll(() => world?.stop())

const depositOf = (holder, address: `0x${string}` = entryPoint07Address) =>
  node.readContract({ address, abi: entryPointAbi, functionName: 'balanceOf', args: [holder] })
const lossesOf = async ({ address }) =>
  (await listLosses(world.core.db)).filter(({ payer }) => payer === lower(address))
const feeOf = ({ receipt }) => receipt.gasUsed * receipt.effectiveGasPrice

async function funded(account) {
  await mint(chain, 'ETH', account.address, oneEther)
  await mint(chain, 'USDC', account.address, usdc(10))
  return account
}

async function delegating() {
  const owner = newAccount()
  const account = await toSimple7702SmartAccount({ client: node, owner })
  const authorization = await owner.signAuthorization({
    address: account.authorization.address,
    chainId: base,
    nonce: 0,
  })
  return { owner, account, authorization }
}

async function signed(bundler, request, changes = {}) {
  const operation = { ...(await bundler.prepareUserOperation(request)), ...changes }
  return { ...operation, signature: await bundler.account.signUserOperation(operation) }
}

async function raw(method: string, ...params: unknown[]) {
  const body = { jsonrpc: '2.0', id: 1, method, params }
  const { result, error } = await (await post(world, body, `/v2/${world.apiKey}/${base}`)).json()
  return error ?? result
}
const sendRaw = (operation, entryPoint: string = entryPoint07Address) =>
  raw('eth_sendUserOperation', formatUserOperationRequest(operation), entryPoint)
const refusal = (code: number, words: string) => ({ code, message: expect.stringContaining(words) })

/** Runs `work` while nothing is mined, and then mines. */
async function unmined<Result>(work: () => Promise<Result>) {
  await node.setAutomine(false)
  try {
    return await work()
  } finally {
    await node.setAutomine(true)
    await node.mine({ blocks: 1 })
  }
}
const inPool = () => until(async () => (await node.getTxpoolStatus()).pending > 0, 'a transaction in the pool')

describe('the bundler', () => {
  test('names its chain, and offers v0.8 only where it has code', async () => {
    const [here, there] = [base, arbitrum].map((id) =>
      createBundlerClient({ transport: transportOf(world, world.apiKey, id) }),
    )
    expect([await here.getChainId(), await there.getChainId()]).toEqual([base, arbitrum])
    expect(await here.getSupportedEntryPoints()).toEqual([entryPoint07Address, entryPoint08Address])
    expect(await there.getSupportedEntryPoints()).toEqual([entryPoint07Address])
    const draft = { sender: rich.address, nonce: 0n, callData: '0x', entryPointAddress: entryPoint08Address } as const
    await expect(there.estimateUserOperationGas(draft)).rejects.toThrow(/is not served on/)
    await expect(createBundlerClient({ transport: transportOf(world, world.apiKey, 5) }).getChainId()).rejects.toThrow(
      /Chain 5 is not supported/,
    )
    expect((await post(world, {}, `/v2/wrong/${base}`)).status).toBe(401)
  })

  test.each([
    ['a new SimpleAccount on v0.7', async () => ({ account: await simpleAccount(world), authorization: undefined })],
    ['a key that delegates to Simple7702Account on v0.8', delegating],
  ])('%s pays for two transfers, and the treasury collects more than the gas', async (_, make) => {
    const { account, authorization } = await make()
    const [bundler, to] = [bundlerOf(world, await funded(account)), newAccount().address]
    const before = await balanceOf(chain, 'ETH', world.treasury)
    const calls = [transfer(chain.tokens.USDC, to, usdc(3))]
    const first = await runOperation(bundler, { calls, authorization, ...leanFees })
    const hash = await bundler.sendUserOperation({ calls })
    const second = await bundler.waitForUserOperationReceipt({ hash, pollingInterval: 50, retryCount: 1000 })

    expect([await balanceOf(chain, 'USDC', to), await balanceOf(chain, 'USDC', account.address)]).toEqual([
      usdc(6),
      usdc(4),
    ])
    const paid = first.actualGasCost + second.actualGasCost
    expect(await balanceOf(chain, 'ETH', world.treasury)).toBe(before + paid)
    const left =
      (await balanceOf(chain, 'ETH', account.address)) + (await depositOf(account.address, account.entryPoint.address))
    expect(left).toBe(oneEther - paid)
    for (const receipt of [first, second]) {
      expect(receipt).toMatchObject({
        success: true,
        sender: lower(account.address),
        entryPoint: account.entryPoint.address,
      })
      expect(receipt.logs.map(({ address }) => address)).toEqual([chain.tokens.USDC, lower(account.entryPoint.address)])
      expect(receipt.actualGasCost).toBeGreaterThan(feeOf(receipt))
    }
    expect(await bundler.getUserOperation({ hash: first.userOpHash })).toMatchObject({
      transactionHash: first.receipt.transactionHash,
      blockNumber: first.receipt.blockNumber,
      userOperation: { nonce: first.nonce, ...(authorization && { authorization: { r: authorization.r } }) },
    })
    expect(await lossesOf(account)).toEqual([])
  })

  test('the least fees that it takes still repay the transaction, with no L1 fee to cushion them', async () => {
    await setL1FeePerByte(chain, 0n)
    const account = await funded(await simpleAccount(world))
    const bundler = bundlerOf(world, account)
    const request = { calls: [{ ...nothing[0], data: `0x${'a7'.repeat(3000)}` }] }
    const least = {}
    for (const name of ['maxFeePerGas', 'maxPriorityFeePerGas', 'preVerificationGas']) {
      const { code, message } = await sendRaw(await signed(bundler, request, { [name]: 1n }))
      expect([code, message]).toEqual([-32602, expect.stringContaining(`userOperation.${name}`)])
      least[name] = BigInt(/at least (\d+)/.exec(message)[1])
    }
    // The next signature may have fewer zero bytes.
    least.preVerificationGas += 200n
    const receipt = await receiptFor(bundler, await sendRaw(await signed(bundler, request, least)))
    expect(receipt.actualGasCost).toBeGreaterThanOrEqual(feeOf(receipt))

    await setL1FeePerByte(chain, layerTwoGas.l1FeePerByte)
    await expect
      .poll(async () => (await bundler.estimateUserOperationGas(request)).preVerificationGas)
      .toBeGreaterThan(least.preVerificationGas + 30_000n)
    expect(await sendRaw(await signed(bundler, request, least))).toMatchObject(refusal(-32602, 'preVerificationGas'))
  })

  test('refuses with the standard codes, and sends nothing', async () => {
    const [account, poor] = [await funded(await simpleAccount(world)), await simpleAccount(world)]
    const bundler = bundlerOf(world, account)
    const good = await signed(bundler, { calls: nothing })
    const changed = async (changes) => sendRaw(await signed(bundler, { calls: nothing }, changes))
    const estimate = (changes, ...more) =>
      raw(
        'eth_estimateUserOperationGas',
        formatUserOperationRequest({ ...good, ...changes }),
        entryPoint07Address,
        ...more,
      )
    const ofPoor = { sender: poor.address, ...(await poor.getFactoryArgs()) }
    const paymasterGas = { paymasterVerificationGasLimit: 100_000n, paymasterPostOpGasLimit: 0n }
    const block = await node.getBlockNumber()

    expect(await sendRaw({ ...good, callGasLimit: 1n })).toMatchObject(refusal(-32507, 'AA24'))
    expect(await changed({ nonce: good.nonce + 1n })).toMatchObject(refusal(-32500, 'AA25'))
    expect(await changed({ callGasLimit: 6_000_000n })).toMatchObject(refusal(-32602, 'the limit is 5000000'))
    expect(await changed({ paymaster: openPaymaster, ...paymasterGas })).toMatchObject(refusal(-32501, 'AA33'))
    expect(await changed({ paymaster: chain.tokens.USDC, ...paymasterGas })).toMatchObject(refusal(-32508, 'AA31'))
    expect(await sendRaw({ ...good, ...ofPoor })).toMatchObject(refusal(-32500, 'AA21'))
    expect(await sendRaw({ ...good, factory: '0x7702' })).toMatchObject(refusal(-32602, 'needs EntryPoint v0.8'))
    expect(await sendRaw({ ...good, initCode: '0x12' })).toMatchObject(refusal(-32602, 'v0.6'))
    expect(await sendRaw(good, rich.address)).toMatchObject(refusal(-32602, 'entryPoint'))
    expect(await raw('eth_sendUserOperation')).toMatchObject(refusal(-32602, 'userOperation'))

    expect(await estimate({ factory: undefined })).toMatchObject(refusal(-32500, 'AA20'))
    expect(await estimate({ sender: poor.address })).toMatchObject(refusal(-32500, 'AA14'))
    expect(await estimate(ofPoor)).toMatchObject(refusal(-32500, 'AA21'))
    expect(await estimate(ofPoor, { [poor.address]: { balance: numberToHex(oneEther) } })).toHaveProperty(
      'callGasLimit',
    )
    for (const call of [transfer(chain.tokens.USDC, rich.address, usdc(11)), { to: rich.address, value: oneEther }])
      expect(await estimate({ callData: await account.encodeCalls([call]) })).toMatchObject(
        refusal(-32521, 'would revert'),
      )

    const key = await delegating()
    const delegated = await signed(bundlerOf(world, await funded(key.account)), {
      calls: nothing,
      authorization: key.authorization,
    })
    const stale = await key.owner.signAuthorization({ ...key.authorization, nonce: 1 })
    for (const [authorization, words] of [
      [undefined, 'has no delegate'],
      [stale, "The sender's nonce is 0"],
      [(await delegating()).authorization, 'must carry the signature'],
    ] as const)
      expect(await sendRaw({ ...delegated, authorization }, entryPoint08Address)).toMatchObject(refusal(-32602, words))

    expect(await raw('eth_getUserOperationReceipt', zeroHash)).toBeNull()
    expect(await raw('eth_getUserOperationByHash', zeroHash)).toBeNull()
    expect(
      (await node.getLogs({ address: world.treasury, fromBlock: block })).filter((log) => log.blockNumber > block),
    ).toEqual([])
  })

  test('a pending operation has no receipt, is sent once, and keeps its nonce', async () => {
    const [bundler, to] = [bundlerOf(world, await funded(await simpleAccount(world))), newAccount().address]
    const operation = await signed(bundler, { calls: [{ to, value: 7n }] })
    const hash = await unmined(async () => {
      const [hash, twin] = await Promise.all([sendRaw(operation), sendRaw(operation)])
      expect(twin).toBe(hash)
      await inPool()
      expect(await raw('eth_getUserOperationByHash', hash)).toMatchObject({
        blockHash: null,
        userOperation: { signature: operation.signature },
      })
      expect(await raw('eth_getUserOperationReceipt', hash)).toBeNull()
      expect(await sendRaw(await signed(bundler, { calls: nothing, nonce: operation.nonce }))).toMatchObject(
        refusal(-32000, 'same nonce'),
      )
      return hash
    })
    await receiptFor(bundler, hash)
    expect(await sendRaw(operation)).toBe(hash)
    expect(await balanceOf(chain, 'ETH', to)).toBe(7n)
  })

  test("an account's calls cannot use the treasury, and pay for trying", async () => {
    const account = await funded(await simpleAccount(world))
    const theft = { ...transfer(chain.tokens.USDC, account.address, 1n), value: 0n }
    const action = { id: zeroHash, gas: 100_000n, once: false, calls: [theft] }
    const before = await balanceOf(chain, 'USDC', world.treasury)
    for (const call of [
      { to: world.treasury, abi: treasuryAbi, functionName: 'perform', args: [[theft]] },
      { to: world.treasury, abi: treasuryAbi, functionName: 'run', args: [[action]] },
      {
        to: chain.tokens.USDC,
        abi: erc20Abi,
        functionName: 'transferFrom',
        args: [world.treasury, account.address, 1n],
      },
    ]) {
      const gas = { callGasLimit: 300_000n, verificationGasLimit: 400_000n, preVerificationGas: 100_000n }
      const receipt = await runOperation(bundlerOf(world, account), { calls: [call], ...gas })
      expect(receipt).toMatchObject({ success: false, reason: expect.stringMatching(/^0x\w{8}/) })
    }
    expect([await balanceOf(chain, 'USDC', world.treasury), await lossesOf(account)]).toEqual([before, []])
  })

  test('validation that fails on chain is unpaid gas, and the budget then stops the account', async () => {
    const account = await funded(await simpleAccount(world))
    const bundler = bundlerOf(world, account)
    const [operation, next] = [await signed(bundler, { calls: nothing }), await signed(bundler, { calls: nothing })]
    const hash = await unmined(async () => {
      const hash = await sendRaw(operation)
      await inPool()
      await node.setBalance({ address: account.address, value: 0n })
      return hash
    })
    expect(await statusAt(world, callIdOf(base, hash))).toMatchObject({
      status: 400,
      failureReason: expect.stringContaining('AA21'),
    })
    expect(await lossesOf(account)).toMatchObject([{ projectId: world.projectId, gas: 1_000_000, plain: false }])
    expect([await raw('eth_getUserOperationReceipt', hash), await raw('eth_getUserOperationByHash', hash)]).toEqual([
      null,
      null,
    ])
    await funded(account)
    expect(await sendRaw(operation)).toMatchObject(refusal(-32000, 'sign a new one'))
    expect(await sendRaw(next)).toMatchObject(refusal(-32005, 'budget for unpaid gas'))
  })

  test("another's paymaster pays on v0.8, and what its huge context costs beyond the payment is unpaid gas", async () => {
    const { account, authorization } = await delegating()
    const bundler = bundlerOf(world, account)
    const withContext = (bytes: number) => ({
      calls: nothing,
      paymaster: openPaymaster,
      paymasterData: numberToHex(bytes, { size: 4 }),
    })
    const honest = await runOperation(bundler, { ...withContext(64), authorization, ...leanFees })
    expect(honest).toMatchObject({ success: true, paymaster: lower(openPaymaster) })
    expect(await depositOf(openPaymaster, entryPoint08Address)).toBe(oneEther - honest.actualGasCost)
    expect(
      await node.readContract({ address: openPaymaster, abi: parseAbi(['function postOps() view returns (uint256)']) }),
    ).toBe(1n)
    expect(await lossesOf(account)).toEqual([])

    const limits = { paymasterVerificationGasLimit: 2_000_000n, paymasterPostOpGasLimit: 100_000n }
    const bloated = await runOperation(bundler, { ...withContext(200_000), ...limits, ...leanFees })
    expect(await lossesOf(account)).toMatchObject([
      { projectId: world.projectId, wei: feeOf(bloated) - bloated.actualGasCost },
    ])
  })
})

describe('the paymaster', () => {
  async function newPolicy(rules = {}) {
    const { id } = await createPolicy(world.core.db, {
      projectId: world.projectId,
      name: 'test',
      totalMicros: 1e9,
      ...rules,
    })
    return { id, read: () => findPolicy(world.core.db, id) }
  }
  /** At the devnet's $3,000 for one ETH. */
  const inMicros = (wei: bigint) => Math.ceil(Number(wei * 3000n) / 1e12)

  test('pays for an account with no ETH, and charges the policy what it paid', async () => {
    const [account, policy, to] = [await simpleAccount(world), await newPolicy(), newAccount().address]
    await mint(chain, 'USDC', account.address, usdc(5))
    const before = await depositOf(chain.contracts.paymaster)
    const receipt = await runOperation(bundlerOf(world, account, policy.id), {
      calls: [transfer(chain.tokens.USDC, to, usdc(5))],
    })
    expect(await balanceOf(chain, 'USDC', to)).toBe(usdc(5))
    expect(await depositOf(chain.contracts.paymaster)).toBe(before - receipt.actualGasCost)
    await expect.poll(policy.read).toMatchObject({ heldMicros: 0, spentMicros: inMicros(receipt.actualGasCost) })
  })

  test("pays for a key's first operation on v0.7, which carries its authorization", async () => {
    const [owner, to] = [newAccount(), newAccount().address]
    const wallet = ourWallet(world.core.chains.get(base))
    await mint(chain, 'USDC', owner.address, usdc(5))
    const account = await accountOnV07(world, {
      address: owner.address,
      sign: (raw) => owner.signMessage({ message: { raw } }),
      encodeCalls: async (calls) => wallet.execute(calls.map((call) => ({ value: 0n, ...call }))),
    })
    const authorization = await owner.signAuthorization({ address: wallet.addresses.account, chainId: base, nonce: 0 })
    const calls = [transfer(chain.tokens.USDC, to, usdc(5))]
    await runOperation(bundlerOf(world, account, (await newPolicy()).id), { calls, authorization })
    expect(await balanceOf(chain, 'USDC', to)).toBe(usdc(5))
  })

  test('looks for an operation from the block in which it was sponsored, however much later it is sent', async () => {
    const bundler = bundlerOf(world, await simpleAccount(world), (await newPolicy()).id)
    const operation = await signed(bundler, { calls: nothing })
    const sponsoredBy = Number(await node.getBlockNumber({ cacheTime: 0 }))
    await node.mine({ blocks: 10 })
    await until(
      async () => (await world.core.chains.get(base).heads.refresh()).number >= sponsoredBy + 10,
      'the blocks',
    )
    const hash = await sendRaw(operation)
    await receiptFor(bundler, hash)
    const { plan } = await findCall(world.core.db, world.projectId, callIdOf(base, hash))
    expect(plan.fromBlock).toBeLessThanOrEqual(sponsoredBy)
  })

  test('refuses by name, and holds nothing', async () => {
    const [account, policy] = [await simpleAccount(world), await newPolicy()]
    const prepare = (id: string, more = {}, sender = account) =>
      bundlerOf(world, sender, id).prepareUserOperation({ calls: nothing, ...more })
    for (const [rules, cause] of [
      [{ perOperationMicros: 1 }, /cap per operation/],
      [{ chainIds: [arbitrum] }, /does not allow chain 8453/],
      [{ contracts: [nothing[0].to] }, /allows only some contracts/],
      [{ active: false }, /switched off/],
    ] as const)
      await expect(prepare((await newPolicy(rules)).id)).rejects.toThrow(cause)
    await expect(prepare(crypto.randomUUID())).rejects.toThrow(/has no paymaster policy/)
    await expect(prepare(policy.id, { paymasterContext: null })).rejects.toThrow(/context: expected \{ policyId \}/)
    await expect(prepare(policy.id, {}, (await delegating()).account)).rejects.toThrow(/serves only EntryPoint v0.7/)
    await expect(prepare(policy.id, { preVerificationGas: 1_000_000n })).rejects.toThrow(/may be at most/)
    await expect(
      prepare(policy.id, { maxFeePerGas: parseGwei('9'), maxPriorityFeePerGas: parseGwei('9') }),
    ).rejects.toThrow(/may be at most/)
    expect((await policy.read()).heldMicros).toBe(0)

    const operation = await signed(bundlerOf(world, account, policy.id), { calls: nothing }, { callGasLimit: 900_000n })
    expect(await sendRaw(operation)).toMatchObject(refusal(-32503, 'is not for this operation'))
  })

  test('a hold is given back when its operation lapses, unless someone else bundled it', async () => {
    world.config.wallet = { operationTtlSeconds: 1, inclusionSeconds: 5 }
    await world.restart()
    const [policy, before] = [await newPolicy(), await depositOf(chain.contracts.paymaster)]
    const bundler = bundlerOf(world, await simpleAccount(world), policy.id)
    const unused = await signed(bundler, { calls: nothing })
    expect((await policy.read()).heldMicros).toBeGreaterThan(0)
    const args = [[toPackedUserOperation(await signed(bundler, { calls: nothing }))], rich.address] as const
    const data = encodeFunctionData({ abi: entryPointAbi, functionName: 'handleOps', args })
    await send(chain, rich, { to: entryPoint07Address, data, gas: 1_500_000n })

    const spentMicros = inMicros(before - (await depositOf(chain.contracts.paymaster)))
    await expect.poll(policy.read).toMatchObject({ heldMicros: 0, spentMicros })
    expect(await sendRaw(unused)).toMatchObject(refusal(-32503, 'has expired'))
  })
})

test('afterwards the audit is clean, and the books have all that both EntryPoints paid as income', async () => {
  expect(await runAudit(world.core)).toEqual([])
  const entries = []
  await readBooks(world.core.db, world.core.chains.get(base), {
    sinceMs: 0,
    take: (page) => void entries.push(...page),
  })
  expect(new Set(entries.map(({ kind }) => kind))).toEqual(
    new Set(['gas-income', 'bundling-gas', 'unpaid-gas', 'sponsored-gas']),
  )
  const payers = entries.filter(({ kind }) => kind === 'gas-income').map(({ party }) => party)
  expect(new Set(payers)).toEqual(new Set([entryPoint07Address, entryPoint08Address].map(lower)))
})
