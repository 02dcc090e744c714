import { RhinestoneSDK } from '@rhinestone/sdk'
import {
  concat,
  encodeAbiParameters,
  encodeFunctionData,
  erc20Abi,
  hashTypedData,
  maxUint256,
  parseAbiParameters,
  zeroAddress,
  zeroHash,
} from 'viem'
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest'
import { quoteBody } from '../../src/client/quote-body.ts'
import type { DevChain } from '../../src/devnet/chain.ts'
import { mint } from '../../src/devnet/controls.ts'
import { permit2Address } from '../../src/domain/address.ts'
import { testArtifact } from '../../src/protocol/artifacts.ts'
import { intentExecutor } from '../../src/protocol/executor-install.ts'
import { holdFills } from '../api/mining.ts'
import { bestRoute, caip, completeRoute, inputOf, request, signRoute, submitRoute } from '../support/blanc.ts'
import { arbitrum, balanceOf, base, newAccount, nodeOf, receiptOf, usdc, viemChain } from '../support/chains.ts'
import { startWorld, type World } from '../support/world.ts'
import { as, call, deployAccountMakers, expectDepositedAsAccount, vaultDeposit } from './fixtures.ts'
import { ownableValidator, place, placeSdkContracts } from './sdk-contracts.ts'

let world: World
let makers: Awaited<ReturnType<typeof deployAccountMakers>>
let onBase: DevChain
let onArbitrum: DevChain
let sdk: RhinestoneSDK
beforeAll(async () => {
  world = await startWorld({ chainIds: [base, arbitrum] })
  ;[onBase, onArbitrum] = [base, arbitrum].map(world.chain)
  makers = await deployAccountMakers(world)
  await placeSdkContracts(world, makers)
  const plainFetch = fetch
  vi.stubGlobal('fetch', (input, init) => {
    if (new URL(input.url ?? input).hostname !== '127.0.0.1') throw new Error('The SDK tried to leave loopback')
    return plainFetch(input, init)
  })
  const urls = { [base]: onBase.rpcUrl, [arbitrum]: onArbitrum.rpcUrl }
  sdk = new RhinestoneSDK({ apiKey: world.apiKey, endpointUrl: world.url, provider: { type: 'custom', urls } })
})
afterAll(() => world.stop())

const abiOf = (name: string) => testArtifact(name).abi
const kinds = (route) => route.signData.origin.map(({ primaryType, domain }) => `${primaryType} ${domain.chainId}`)
const order = `PermitBatchWitnessTransferFrom ${base}`

describe('over blanc, an account that has only the executor of the SDK', () => {
  const funded = async (account, fields = { setupOps: [account.setupOp] }) => {
    await mint(onBase, 'USDC', account.address, usdc(100))
    return { ...account, asks: as(account, 'ERC7579', fields) }
  }
  const nexus = async (options = {}) => funded(await makers.nexus({ executorAt: intentExecutor, ...options }))

  async function safe7579() {
    const owner = newAccount()
    const made = await sdk.createAccount({ account: { type: 'safe' }, owners: { type: 'ecdsa', accounts: [owner] } })
    const { factory: to, factoryData: data } = made.getInitData()
    const signTypedData = async (typedData) => concat([ownableValidator, await owner.signTypedData(typedData)])
    return funded(await makers.account({ to, data }, { signTypedData }))
  }

  async function kernelParts() {
    const owner = newAccount()
    const code = await place(world, newAccount().address, 'Kernel', [onBase.contracts.entryPoint])
    const { domain } = await nodeOf(onBase).getEip712Domain({ address: code })
    const install = encodeFunctionData({
      abi: abiOf('Nexus'),
      functionName: 'installModule',
      args: [
        2n,
        intentExecutor,
        concat([zeroAddress, encodeAbiParameters(parseAbiParameters('bytes, bytes'), ['0x', '0x'])]),
      ],
    })
    const args = [concat(['0x01', makers.validator]), zeroAddress, owner.address, '0x', [install]]
    const init = encodeFunctionData({ abi: abiOf('Kernel'), functionName: 'initialize', args })
    /** This Kernel binds each signature to one chain. */
    const signerFor =
      (verifyingContract) =>
      async (typedData, chainId = typedData.domain.chainId) => {
        const signature = await owner.signTypedData({
          domain: { name: domain.name, version: domain.version, chainId, verifyingContract },
          types: { Kernel: [{ name: 'hash', type: 'bytes32' }] },
          primaryType: 'Kernel',
          message: { hash: hashTypedData(typedData) },
        })
        return concat(['0x00', signature])
      }
    return { owner, code, init, signerFor }
  }

  async function kernel() {
    const { code, init, signerFor } = await kernelParts()
    const factory = await place(world, newAccount().address, 'KernelFactory', [code])
    const made = await makers.account(call(factory, abiOf('KernelFactory'), 'createAccount', [init, zeroHash]), {})
    return funded({ ...made, signTypedData: signerFor(made.address) })
  }

  /** Kernel is the delegate, because nobody else can initialise the Nexus that npm has for an EOA. */
  async function delegated() {
    const { owner, code, init, signerFor } = await kernelParts()
    const authorize = async (chainId: number) => {
      const { address, nonce, yParity, r, s } = await owner.signAuthorization({ address: code, chainId, nonce: 0 })
      return { chainId: caip(chainId), address, nonce, yParity, r, s }
    }
    const account = {
      address: owner.address,
      signTypedData: signerFor(owner.address),
      authorizations: { sponsor: [await authorize(base), await authorize(arbitrum)] },
      deployOn: (chain) => nodeOf(chain).setCode({ address: owner.address, bytecode: concat(['0xef0100', code]) }),
    }
    return funded(account, { setupOps: [{ to: owner.address, data: init }], delegations: { 0: { contract: code } } })
  }

  const codeOnBase = (make) => async () => {
    const account = await make()
    await account.deployOn(onBase)
    return account
  }

  test.each([
    ['a new Nexus', nexus],
    ['a deployed Nexus', codeOnBase(nexus)],
    [
      'a Nexus with a signer of 280,000 gas',
      async () => nexus({ validatorAt: await makers.deploy('CostlyValidator', [280_000n]) }),
    ],
    ['a new Safe7579', safe7579],
    ['a new Kernel', kernel],
    ['an EOA that is to delegate', delegated],
    ['an EOA that has delegated and is not initialised', codeOnBase(delegated)],
  ])('installs ours on both chains, once, and runs its calls: %s', async (_, make) => {
    const account = await make()
    const changes = { ...account.asks, ...vaultDeposit(onArbitrum, account) }
    const route = await bestRoute(world, account, changes)
    expect(kinds(route)).toEqual([`SingleChainOps ${base}`, `SingleChainOps ${arbitrum}`, order])
    expect(route.tokenRequirements ?? {}).toEqual({})
    const destination = await account.signTypedData(route.signData.destination, arbitrum)
    const signatures = { ...(await signRoute(route, account)), destination }
    await completeRoute(world, route, account, { signatures, authorizations: account.authorizations })
    await expectDepositedAsAccount(onArbitrum, account)
    expect(await balanceOf(onBase, 'USDC', account.address)).toBe(usdc(100) - inputOf(route, base, onBase.tokens.USDC))
    const tokenRequests = [{ tokenAddress: 'USDC', amount: usdc(1) }]
    expect(kinds(await bestRoute(world, account, { ...changes, tokenRequests }))).toEqual([order])
  })

  test('completes two transfers that were both quoted with the install', async () => {
    const account = await nexus()
    const routes = [await bestRoute(world, account, account.asks), await bestRoute(world, account, account.asks)]
    expect(routes.map(kinds)).toEqual(Array(2).fill([`SingleChainOps ${base}`, order]))
    for (const route of routes) await completeRoute(world, route, account)
    expect(await balanceOf(onArbitrum, 'ETH', account.address)).toBe(2n * 10n ** 16n)
  })

  test('is told which signature is wrong, or missing', async () => {
    const account = await nexus()
    const route = await bestRoute(world, account, account.asks)
    const [, signature] = (await signRoute(route, account)).origin
    const wrong = await submitRoute(world, route, account, { signatures: { origin: [signature, signature] } })
    expect([wrong.status, wrong.body.message]).toEqual([
      422,
      expect.stringMatching(/origin\[0\].*install of Belay's executor/),
    ])
    const missing = await submitRoute(world, route, account, { signatures: { origin: [signature] } })
    expect([missing.status, missing.body.message]).toEqual([400, expect.stringContaining('Expected 2')])
  })

  test("signs only the order if it has approved Permit2, or if Belay's client asks", async () => {
    const account = await codeOnBase(nexus)()
    const { body } = await request(
      world,
      '/quotes',
      quoteBody(account.address, {
        accountType: 'ERC7579',
        destinationChainId: arbitrum,
        outputs: [{ token: onArbitrum.tokens.USDC, amount: usdc(1) }],
        maxSpend: [{ chainId: base, token: onBase.tokens.USDC, amount: usdc(9) }],
      }),
    )
    expect([kinds(body.routes[0]), Object.keys(body.routes[0].tokenRequirements)]).toEqual([[order], [caip(base)]])

    const node = nodeOf(onBase)
    await node.impersonateAccount(account)
    await node.setBalance({ address: account.address, value: 10n ** 18n })
    const approval = call(onBase.tokens.USDC, erc20Abi, 'approve', [permit2Address, maxUint256])
    await receiptOf(onBase, await node.sendTransaction({ account: account.address, ...approval }))
    expect(kinds(await bestRoute(world, account, account.asks))).toEqual([order])
  })
})

describe('the unmodified SDK 1.15', () => {
  const ownedBy = (...accounts) => ({ owners: { type: 'ecdsa', accounts, threshold: accounts.length } })
  async function create(config) {
    const account = await sdk.createAccount(config)
    await mint(onBase, 'USDC', account.getAddress(), usdc(100))
    const eip7702InitSignature = config.eoa && (await account.signEip7702InitData())
    const prepare = (fields) =>
      account.prepareTransaction({
        sourceChains: [viemChain(onBase)],
        targetChain: viemChain(onArbitrum),
        eip7702InitSignature,
        ...fields,
      })
    const submit = async (prepared) =>
      account.submitTransaction(
        await account.signTransaction(prepared),
        config.eoa && (await account.signAuthorizations(prepared)),
      )
    return { account, address: account.getAddress(), prepare, submit }
  }
  const tenUsdc = () => ({ tokenRequests: [{ address: onArbitrum.tokens.USDC, amount: usdc(10) }] })
  async function expectSends(config) {
    const { account, address, prepare, submit } = await create(config)
    const friend = newAccount()
    const prepared = await prepare({
      ...tenUsdc(),
      calls: [call(onArbitrum.tokens.USDC, erc20Abi, 'transfer', [friend.address, usdc(4)])],
    })
    await account.waitForExecution(await submit(prepared), false)
    const [[, paid]] = prepared.intentRoute.intentOp.elements.at(-1).idsAndAmounts
    expect(await balanceOf(onBase, 'USDC', address)).toBe(usdc(100) - BigInt(paid))
    expect(await balanceOf(onArbitrum, 'USDC', friend.address)).toBe(usdc(4))
    expect(await balanceOf(onArbitrum, 'USDC', address)).toBe(usdc(6))
    return prepared.intentRoute.intentOp
  }
  const eoa = newAccount()

  test.each([
    ['the default account', ownedBy(newAccount())],
    ['a Safe of two owners', { account: { type: 'safe' }, ...ownedBy(newAccount(), newAccount()) }],
    ['an EIP-7702 account', { eoa, ...ownedBy(eoa) }],
  ])('sends tokens and calls from %s, which has no ETH', async (_, config) => {
    expect((await expectSends(config)).elements).toHaveLength(3)
  })

  test('drives an existing account that has our executor, with one signature', async () => {
    const owner = newAccount()
    const existing = await makers.nexus({
      owner,
      validatorAt: ownableValidator,
      validatorData: encodeAbiParameters(parseAbiParameters('uint256, address[]'), [1n, [owner.address]]),
    })
    await Promise.all([onBase, onArbitrum].map(existing.deployOn))
    const config = { account: { type: 'safe' }, ...ownedBy(owner), initData: { address: existing.address } }
    expect((await expectSends(config)).elements).toHaveLength(1)
  })

  test('deploy() deploys the default account, which pays for it in USDC', async () => {
    const { account, address } = await create(ownedBy(newAccount()))
    expect(await account.deploy(viemChain(onBase))).toBe(true)
    expect(await account.isDeployed(viemChain(onBase))).toBe(true)
    const left = await balanceOf(onBase, 'USDC', address)
    expect([left < usdc(100), left > usdc(90)]).toEqual([true, true])
  })

  test('a second transfer waits for the first one to install the executor', async () => {
    const { account, prepare, submit } = await create(ownedBy(newAccount()))
    const friend = newAccount()
    const transfer = { ...tenUsdc(), recipient: friend.address }
    const [first, second] = [await prepare(transfer), await prepare(transfer)]
    await holdFills(world, async ({ fill }) => {
      const { id } = await submit(first)
      await expect(submit(second)).rejects.toThrow("still installing Belay's executor")
      await fill(id.toString())
    })
    await account.waitForExecution(await submit(second), false)
    expect(await balanceOf(onArbitrum, 'USDC', friend.address)).toBe(usdc(20))
  })
})
