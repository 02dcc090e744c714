import { concat, encodeDeployData, encodeFunctionData, getCreate2Address, http, parseAbi, zeroHash } from 'viem'
import {
  createBundlerClient,
  createPaymasterClient,
  entryPoint07Abi,
  entryPoint07Address,
  getUserOperationHash,
  toSmartAccount,
} from 'viem/account-abstraction'
import { privateKeyToAccount } from 'viem/accounts'
import { testArtifact } from '../../src/protocol/artifacts.ts'
import { create2Deployer } from '../../src/protocol/deploy/create2.ts'
import { placeholderSignature } from '../../src/wallet/operation.ts'
import { base, newAccount, nodeOf, send } from '../support/chains.ts'
import { until } from '../support/until.ts'
import type { World } from '../support/world.ts'

export const transportOf = (world: World, apiKey = world.apiKey, chainId = base) =>
  http(`${world.url}/v2/${apiKey}/${chainId}`, { retryCount: 0 })

/** viem's own clients. With a policy, they ask our paymaster. */
export function bundlerOf(world: World, account, policyId?: string) {
  const transport = transportOf(world)
  const sponsorship = policyId && { paymaster: createPaymasterClient({ transport }), paymasterContext: { policyId } }
  return createBundlerClient({ account, client: nodeOf(world.chain(base)), transport, ...sponsorship })
}

/** viem's own wait gives up after a count of tries. */
export function receiptFor(bundler, hash) {
  return until(() => bundler.getUserOperationReceipt({ hash }).catch(() => undefined), `a receipt for ${hash}`)
}

export async function runOperation(bundler, request) {
  return receiptFor(bundler, await bundler.sendUserOperation(request))
}

export async function deployFixture(world: World, name: string) {
  const bytecode = encodeDeployData(testArtifact(name))
  const deployer = privateKeyToAccount(world.devnet.accounts[0].privateKey)
  await send(world.chain(base), deployer, { to: create2Deployer, data: concat([zeroHash, bytecode]) })
  return getCreate2Address({ from: create2Deployer, salt: zeroHash, bytecode })
}

/** viem's view of an account on v0.7. `sign` is given the operation's hash. */
export function accountOnV07(world: World, { address, factory = undefined, factoryData = undefined, sign, ...more }) {
  return toSmartAccount({
    client: nodeOf(world.chain(base)),
    entryPoint: { abi: entryPoint07Abi, address: entryPoint07Address, version: '0.7' },
    getAddress: async () => address,
    getFactoryArgs: async () => ({ factory, factoryData }),
    getStubSignature: async () => placeholderSignature,
    signUserOperation: (userOperation) =>
      sign(
        getUserOperationHash({
          chainId: base,
          entryPointAddress: entryPoint07Address,
          entryPointVersion: '0.7',
          userOperation,
        }),
      ),
    ...more,
  })
}

const simpleAbi = parseAbi([
  'function createAccount(address owner, uint256 salt) returns (address)',
  'function getAddress(address owner, uint256 salt) view returns (address)',
  'function executeBatch(address[] to, uint256[] values, bytes[] data)',
])

/** A SimpleAccount that is not deployed yet. */
export async function simpleAccount(world: World) {
  const [chain, owner] = [world.chain(base), newAccount()]
  const factory = chain.contracts.simpleAccountFactory
  const creation = { abi: simpleAbi, args: [owner.address, 0n] } as const
  return accountOnV07(world, {
    address: await nodeOf(chain).readContract({ ...creation, address: factory, functionName: 'getAddress' }),
    factory,
    factoryData: encodeFunctionData({ ...creation, functionName: 'createAccount' }),
    sign: (raw) => owner.signMessage({ message: { raw } }),
    encodeCalls: async (calls) =>
      encodeFunctionData({
        abi: simpleAbi,
        functionName: 'executeBatch',
        args: [calls.map(({ to }) => to), calls.map(({ value = 0n }) => value), calls.map(({ data = '0x' }) => data)],
      }),
  })
}
