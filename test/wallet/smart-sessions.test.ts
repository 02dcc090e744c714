import { concat, encodeAbiParameters, encodeErrorResult, encodeFunctionData, encodePacked, slice, zeroHash } from 'viem'
import { entryPoint07Address } from 'viem/account-abstraction'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { entryPointAbi } from '../../src/chain/evm/entry-point.ts'
import { mint } from '../../src/devnet/controls.ts'
import { testArtifact } from '../../src/protocol/artifacts.ts'
import { placeholderSignature } from '../../src/wallet/operation.ts'
import { deployAccountMakers } from '../accounts/fixtures.ts'
import { balanceOf, base, newAccount, nodeOf, usdc } from '../support/chains.ts'
import { startWorld, type World } from '../support/world.ts'
import { accountOnV07, bundlerOf, deployFixture, runOperation } from './bundler-fixtures.ts'
import { approval, transfer } from './fixtures.ts'

let world: World
beforeAll(async () => {
  world = await startWorld({ chainIds: [base] })
})
afterAll(() => world?.stop())

/** The module asks this registry about a session's policies. Code that only stops approves them all. */
const registry = '0x000000000069E2a187AEFFb852bF3cCdC95151B2'

/** The module takes FastLZ, in which a word can be stored as it is, behind its length less one. */
const asFastLz = (words: `0x${string}`) => `0x${words.slice(2).replace(/.{64}/g, '1f$&')}` as const

test('a Nexus with no ETH grants a Smart Session, whose key may only transfer USDC until it is revoked', async () => {
  const chain = world.chain(base)
  const node = nodeOf(chain)
  const [module, key, to] = [newAccount().address, newAccount(), newAccount().address]
  const { abi, deployedBytecode } = testArtifact('SmartSession')
  await node.setCode({ address: module, bytecode: deployedBytecode })
  await node.setCode({ address: registry, bytecode: '0x00' })
  const [validator, policy] = [await deployFixture(world, 'KeyValidator'), await deployFixture(world, 'AllowPolicy')]
  const { address, owner, setupOp } = await (await deployAccountMakers(world)).nexus({
    withExecutor: false,
    validatorAt: validator,
  })
  await mint(chain, 'USDC', address, usdc(10))

  const nexus = testArtifact('Nexus').abi
  /** A Nexus takes the validator from the nonce's key. */
  async function clientUnder(validator, signer, wrap = (signature) => signature) {
    const account = await accountOnV07(world, {
      address,
      factory: setupOp.to,
      factoryData: setupOp.data,
      sign: async (hash) => wrap(await signer.sign({ hash })),
      getStubSignature: async () => wrap(placeholderSignature),
      getNonce: () =>
        node.readContract({
          address: entryPoint07Address,
          abi: entryPointAbi,
          functionName: 'getNonce',
          args: [address, BigInt(validator)],
        }),
      encodeCalls: async ([{ to, data }]) =>
        encodeFunctionData({
          abi: nexus,
          functionName: 'execute',
          args: [zeroHash, encodePacked(['address', 'uint256', 'bytes'], [to, 0n, data])],
        }),
    })
    return bundlerOf(world, account, world.paymasterPolicyId)
  }

  const payment = transfer(chain.tokens.USDC, to, usdc(4))
  const session = {
    validator,
    validatorData: key.address,
    salt: zeroHash,
    policies: [],
    signing: { contents: [], policies: [] },
    actions: [{ selector: slice(payment.data, 0, 4), target: payment.to, policies: [{ policy, initData: '0x' }] }],
  }
  const id = (await node.readContract({
    address: module,
    abi,
    functionName: 'getPermissionId',
    args: [session],
  })) as `0x${string}`
  const asOwner = await clientUnder(validator, owner)
  const asKey = await clientUnder(module, key, (signature) =>
    concat(['0x00', id, asFastLz(encodeAbiParameters([{ type: 'bytes' }], [signature]))]),
  )
  const succeed = async (client, request) =>
    expect(await runOperation(client, request)).toMatchObject({ success: true })
  const refusedWith = (errorName: string) => encodeErrorResult({ abi, errorName, args: [id] })

  await succeed(asOwner, {
    callData: encodeFunctionData({ abi: nexus, functionName: 'installModule', args: [1n, module, '0x'] }),
  })
  await succeed(asOwner, { calls: [{ to: module, abi, functionName: 'enableSessions', args: [[session]] }] })
  await succeed(asKey, { calls: [payment] })
  await expect(asKey.sendUserOperation({ calls: [approval(payment.to, key.address, 1n)] })).rejects.toThrow(
    refusedWith('NoPoliciesSet'),
  )
  await succeed(asOwner, { calls: [{ to: module, abi, functionName: 'removeSession', args: [id] }] })
  await expect(asKey.sendUserOperation({ calls: [payment] })).rejects.toThrow(refusedWith('InvalidPermissionId'))

  expect([await balanceOf(chain, 'USDC', to), await balanceOf(chain, 'USDC', address)]).toEqual([usdc(4), usdc(6)])
})
