import { LocalAccountSigner } from '@aa-sdk/core'
import { createModularAccountV2 } from '@account-kit/smart-contracts'
import { concat, encodeFunctionData, getAddress, http, maxUint256, parseEther, slice, toHex, zeroAddress } from 'viem'
import { privateKeyToAccount } from 'viem/accounts'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { mint } from '../../src/devnet/controls.ts'
import { lower, permit2Address } from '../../src/domain/address.ts'
import { testArtifact } from '../../src/protocol/artifacts.ts'
import { delegationCode } from '../../src/wallet/accounts.ts'
import { modularDelegate } from '../../src/wallet/modular/account.ts'
import { packSignature } from '../../src/wallet/modular/encoding.ts'
import { bestRoute, completeRoute, inputOf } from '../support/blanc.ts'
import { arbitrum, balanceOf, base, newAccount, nodeOf, receiptOf, usdc, viemChain } from '../support/chains.ts'
import { startWorld, type World } from '../support/world.ts'
import { approval, clientOf, confirm, ether, finish, signAndSend, sponsored, statusAt, transfer } from './fixtures.ts'
import { v4ClientOf } from './v4-client.ts'

let world: World
let chain: ReturnType<World['chain']>
let node: ReturnType<typeof nodeOf>
let standInDelegate: `0x${string}`

const standIn = testArtifact('ModularAccountStandIn')
const oneEther = parseEther('1')

async function deploy(owner) {
  const account = privateKeyToAccount(world.devnet.accounts[0].privateKey)
  const hash = await node.deployContract({ ...standIn, account, args: [owner] })
  return lower((await receiptOf(chain, hash)).contractAddress)
}

beforeAll(async () => {
  world = await startWorld()
  chain = world.chain(base)
  node = nodeOf(chain)
  standInDelegate = await deploy(zeroAddress)
  await node.setCode({ address: modularDelegate, bytecode: await node.getCode({ address: standInDelegate }) })
})
afterAll(() => world?.stop())

const delegate = (address, to) => node.setCode({ address, bytecode: delegationCode(to) })

/** An account with 100 USDC and no ETH. */
async function existing(kind: string, to = modularDelegate) {
  const signer = newAccount()
  const address = kind === 'contract' ? await deploy(signer.address) : signer.address
  if (kind !== 'contract') await delegate(address, to)
  await mint(chain, 'USDC', address, usdc(100))
  return { signer, address, client: clientOf(world, signer, { account: address }) }
}

async function installKey(owner, entityId: number, terms = {}) {
  const signer = newAccount()
  const key = { signer: signer.address, isGlobal: false, validUntil: 0, limit: 0n, ...terms }
  const data = encodeFunctionData({ abi: standIn.abi, functionName: 'installKey', args: [entityId, key] })
  await confirm(world, owner.client, { calls: [{ to: owner.address, data }], capabilities: sponsored(world) })
  const context = concat(['0x02', key.isGlobal ? '0x01' : '0x00', toHex(entityId, { size: 4 })])
  const capabilities = { ...sponsored(world), permissions: { context } }
  return { signer, capabilities, client: clientOf(world, signer, { account: owner.address }) }
}

const pay = (to, amount = usdc(1)) => [transfer(chain.tokens.USDC, to, amount)]

describe.each(['contract', 'delegate'])('as a %s', (kind) => {
  test('it sends sponsored, self-paid and token-paid calls with both clients, and keeps its code', async () => {
    const { signer, address, client } = await existing(kind)
    const [code, to] = [await node.getCode({ address }), newAccount().address]
    const capabilities = { ...sponsored(world), eip7702Auth: { delegation: 'ModularAccountV2' } }
    const prepared = await client.prepareCalls({ calls: pay(to), capabilities })
    expect(prepared).toMatchObject({ type: 'user-operation-v070', feePayment: { sponsored: true } })
    expect(await finish(world, client, prepared)).toMatchObject({ status: 200 })

    const erc20 = { tokenAddress: chain.tokens.USDC, postOpSettings: { autoApprove: true } }
    const inToken = await client.prepareCalls({ calls: pay(to), capabilities: sponsored(world, { erc20 }) })
    expect(await finish(world, client, inToken)).toMatchObject({ status: 200 })
    const fee = usdc(98) - (await balanceOf(chain, 'USDC', address))
    expect(fee).toBeGreaterThan(0n)
    expect(fee).toBeLessThanOrEqual(inToken.feePayment.maxAmount)

    await expect(client.prepareCalls({ calls: pay(to) })).rejects.toThrow(/native coin does not cover/)
    await mint(chain, 'ETH', address, oneEther)
    const v4 = v4ClientOf(world, signer, { account: address })
    const sent = await v4.sendCalls({ calls: [...pay(to), { to, value: '0x7' }] })
    expect(await statusAt(world, sent.id)).toMatchObject({ status: 200 })
    expect(await balanceOf(chain, 'USDC', to)).toBe(usdc(3))
    expect(await balanceOf(chain, 'ETH', to)).toBe(7n)
    expect(await balanceOf(chain, 'ETH', address)).toBeLessThan(oneEther - 7n)
    expect(await node.getCode({ address })).toBe(code)
  })

  test('its installed keys work with the 0x02 context, within their limits', async () => {
    const [owner, to] = [await existing(kind), newAccount().address]
    await mint(chain, 'ETH', owner.address, oneEther)
    const limited = await installKey(owner, 7, { limit: 100n })
    const spending = (value) => ({ calls: [{ to, value }], capabilities: limited.capabilities })
    await confirm(world, limited.client, spending(60n))
    await expect(limited.client.prepareCalls(spending(41n))).rejects.toThrow(/more than the session has left to spend/)
    await expect(owner.client.sendCalls(spending(1n))).rejects.toThrow(/AA24/)
    const { client, capabilities } = await installKey(owner, 2 ** 32 - 2, { isGlobal: true })
    await confirm(world, client, { calls: pay(to), capabilities: { permissions: capabilities.permissions } })
    expect(await balanceOf(chain, 'ETH', to)).toBe(60n)
    expect(await balanceOf(chain, 'USDC', to)).toBe(usdc(1))
  })

  test('it pays for an intent through Permit2, with no ETH', async () => {
    const { address, client } = await existing(kind)
    const calls = [approval(chain.tokens.USDC, permit2Address, maxUint256)]
    await confirm(world, client, { calls, capabilities: sponsored(world) })
    const route = await bestRoute(world, { address }, { account: { address, accountType: 'GENERIC' } })
    await completeRoute(world, route, { address, signTypedData: (typedData) => client.signTypedData(typedData) })
    expect(await balanceOf(world.chain(arbitrum), 'ETH', address)).toBe(10n ** 16n)
    expect(await balanceOf(chain, 'USDC', address)).toBe(usdc(100) - inputOf(route, base, chain.tokens.USDC))
  })
})

test('it swaps on one chain and across chains, behind any delegate that says it is one', async () => {
  const { address, client } = await existing('delegate', standInDelegate)
  const swap = { fromToken: chain.tokens.USDC, toToken: ether, fromAmount: usdc(50), capabilities: sponsored(world) }
  for (const more of [{}, { toChainId: arbitrum }]) {
    const prepared = await client.requestQuoteV0({ ...swap, ...more })
    expect(await finish(world, client, prepared)).toMatchObject({ status: 200 })
    const received = await balanceOf(world.chain(more.toChainId ?? base), 'ETH', address)
    expect(received).toBeGreaterThanOrEqual(prepared.quote.minimumToAmount)
  }
  expect(await balanceOf(chain, 'USDC', address)).toBe(0n)
  expect(await node.getCode({ address })).toBe(delegationCode(standInDelegate))
})

test("the nonce, the calldata and the signatures are those of Alchemy's SDK", async () => {
  const [owner, to] = [await existing('contract'), newAccount().address]
  const key = await installKey(owner, 0x01020304, { limit: 5n })
  const sdkAccount = ({ signer }, signerEntity = undefined) =>
    createModularAccountV2({
      chain: viemChain(chain),
      transport: http(chain.rpcUrl),
      signer: LocalAccountSigner.privateKeyToAccountSigner(signer.privateKey),
      accountAddress: getAddress(owner.address),
      signerEntity,
    })
  const ofOwner = await sdkAccount(owner)
  const ofKey = await sdkAccount(key, { entityId: 0x01020304, isGlobalValidation: false })
  const toSelf = {
    to: owner.address,
    data: encodeFunctionData({ abi: standIn.abi, functionName: 'executeBatch', args: [[]] }),
  }
  for (const [user, sdk] of [
    [owner, ofOwner],
    [key, ofKey],
  ])
    for (const calls of [pay(to), [...pay(to), ...pay(to, 2n)], [toSelf]]) {
      const capabilities = { ...sponsored(world), ...user.capabilities, nonceOverride: { nonceKey: 9n } }
      const { data } = await user.client.prepareCalls({ calls, capabilities })
      const theirs = calls.map((call) => ({ target: call.to, data: call.data }))
      const callData = await (calls.length === 1 ? sdk.encodeExecute(theirs[0]) : sdk.encodeBatchExecute(theirs))
      // Ours ends in eight random bytes.
      expect(slice(data.callData, 0, -8)).toBe(lower(callData))
      expect(data.nonce).toBe(await sdk.getAccountNonce(9n))
    }
  const raw = toHex(1, { size: 32 })
  expect(packSignature(await key.signer.signMessage({ message: { raw } }))).toBe(
    lower(await ofKey.signUserOperationHash(raw)),
  )
  expect(await owner.client.signMessage({ message: 'hello' })).toBe(
    lower(await ofOwner.signMessage({ message: 'hello' })),
  )
})

test('what it cannot do is refused before signing, with the cause', async () => {
  const owner = await existing('delegate')
  const { client } = owner
  const calls = pay(newAccount().address)
  const refusal = (capabilities) => expect(client.prepareCalls({ calls, capabilities })).rejects
  await refusal({ permissions: { context: '0x020000000009' } }).toThrow(/no key with entity id 9/)
  await refusal({ permissions: { context: `0x00${'11'.repeat(81)}` } }).toThrow(/keeps its own session keys/)
  const expired = await installKey(owner, 1, { validUntil: 1000 })
  await refusal(expired.capabilities).toThrow(/session expired at 1000/)
  await refusal({ permissions: { context: '0x020100000001' } }).toThrow(/Check the context's isGlobal/)
  const preOpSettings = { autoPermit: { below: 1n, amount: usdc(1) } }
  await refusal(sponsored(world, { erc20: { tokenAddress: chain.tokens.USDC, preOpSettings } })).toThrow(/use a permit/)
  const key = { type: 'secp256k1', publicKey: newAccount().address }
  await expect(client.grantPermissions({ key, permissions: [{ type: 'root' }] })).rejects.toThrow(
    /its own session keys/,
  )
  const tooMuch = { calls: pay(key.publicKey, usdc(101)), capabilities: sponsored(world) }
  await expect(client.prepareCalls(tooMuch)).rejects.toThrow(/The calls would fail: .*balance/i)
})

test('a change of funds or of delegate is refused at the send', async () => {
  const [{ address, client }, to] = [await existing('delegate'), newAccount().address]
  const all = { calls: pay(to, usdc(100)), capabilities: sponsored(world) }
  const prepared = await client.prepareCalls(all)
  await confirm(world, client, {
    calls: pay(to),
    capabilities: { ...sponsored(world), nonceOverride: { nonceKey: 1n } },
  })
  await expect(signAndSend(client, prepared)).rejects.toThrow(/would now revert/)

  const small = { ...all, calls: pay(to) }
  const asModular = await client.prepareCalls(small)
  const undelegation = await client.undelegateAccount({ capabilities: sponsored(world) })
  expect(await statusAt(world, undelegation.id)).toMatchObject({ status: 200 })
  await expect(signAndSend(client, asModular)).rejects.toThrow(/delegate has been removed or replaced/)

  const asPlainKey = await client.prepareCalls(small)
  await delegate(address, modularDelegate)
  await node.setNonce({ address, nonce: 2 })
  await expect(signAndSend(client, asPlainKey)).rejects.toThrow(/authorization has nonce 1/)
  expect(await node.getCode({ address })).toBe(delegationCode(modularDelegate))
  expect(await balanceOf(chain, 'USDC', to)).toBe(usdc(1))
})
