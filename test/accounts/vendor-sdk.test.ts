import { RhinestoneSDK } from '@rhinestone/sdk'
import { encodeFunctionData, erc20Abi } from 'viem'
import { afterAll, beforeAll, expect, test, vi } from 'vitest'
import { mint } from '../../src/devnet/controls.ts'
import { arbitrum, balanceOf, base, newAccount, nodeOf, usdc, viemChain } from '../support/chains.ts'
import { startWorld, type World } from '../support/world.ts'
import { deployAccountMakers } from './fixtures.ts'

/** The SDK packs a Safe7579 signature as this validator's address and then the owner's signature. */
const ownableValidator = '0x000000000013fdb5234e4e3162a810f54d9f7e98'

let world: World
beforeAll(async () => {
  world = await startWorld({ chainIds: [base, arbitrum] })
  const plainFetch = fetch
  vi.stubGlobal('fetch', (input, init) => {
    if (new URL(input.url ?? input).hostname !== '127.0.0.1') throw new Error('The SDK tried to leave loopback')
    return plainFetch(input, init)
  })
})
afterAll(() => world.stop())

test('the unmodified SDK drives an existing ERC-7579 account that has the executor, calls included', async () => {
  const [onBase, onArbitrum] = [base, arbitrum].map(world.chain)
  const makers = await deployAccountMakers(world)
  const bytecode = await nodeOf(onBase).getCode({ address: makers.validator })
  await Promise.all([onBase, onArbitrum].map((chain) => nodeOf(chain).setCode({ address: ownableValidator, bytecode })))
  const [existing, friend] = [await makers.nexus({ validatorAt: ownableValidator }), newAccount()]
  await Promise.all([onBase, onArbitrum].map(existing.deployOn))
  await mint(onBase, 'USDC', existing.address, usdc(100))

  const urls = { [base]: onBase.rpcUrl, [arbitrum]: onArbitrum.rpcUrl }
  const sdk = new RhinestoneSDK({ apiKey: world.apiKey, endpointUrl: world.url, provider: { type: 'custom', urls } })
  const account = await sdk.createAccount({
    account: { type: 'safe' },
    owners: { type: 'ecdsa', accounts: [existing.owner] },
    initData: { address: existing.address },
  })
  const prepared = await account.prepareTransaction({
    sourceChains: [viemChain(onBase)],
    targetChain: viemChain(onArbitrum),
    tokenRequests: [{ address: onArbitrum.tokens.USDC, amount: usdc(10) }],
    calls: [
      {
        to: onArbitrum.tokens.USDC,
        data: encodeFunctionData({ abi: erc20Abi, functionName: 'transfer', args: [friend.address, usdc(4)] }),
      },
    ],
  })
  await account.waitForExecution(await account.submitTransaction(await account.signTransaction(prepared)), false)

  expect(await balanceOf(onArbitrum, 'USDC', friend.address)).toBe(usdc(4))
  expect(await balanceOf(onArbitrum, 'USDC', existing.address)).toBe(usdc(6))
  expect(await balanceOf(onBase, 'USDC', existing.address)).toBeLessThan(usdc(90))
})
