import {
  concat,
  encodeDeployData,
  encodeFunctionData,
  erc20Abi,
  erc4626Abi,
  getCreate2Address,
  hashTypedData,
  keccak256,
  zeroAddress,
  zeroHash,
} from 'viem'
import { privateKeyToAccount } from 'viem/accounts'
import { expect } from 'vitest'
import { lower } from '../../src/domain/address.ts'
import { testArtifact } from '../../src/protocol/artifacts.ts'
import { create2Deployer } from '../../src/protocol/deploy/create2.ts'
import { caip } from '../support/blanc.ts'
import { balanceOf, newAccount, nodeOf, send, usdc } from '../support/chains.ts'

const abiOf = (name: string) => testArtifact(name).abi

/** Safe 1.4.1 and Nexus, on their makers' bytecode, at the same addresses on every chain. */
export async function deployAccountMakers(world) {
  const deployer = privateKeyToAccount(world.devnet.accounts[0].privateKey)
  const { entryPoint, executor } = world.devnet.chains[0].contracts
  async function deploy(name: string, args = []) {
    const bytecode = encodeDeployData({ ...testArtifact(name), args })
    await Promise.all(
      world.devnet.chains.map((chain) =>
        send(chain, deployer, { to: create2Deployer, data: concat([zeroHash, bytecode]) }),
      ),
    )
    return getCreate2Address({ from: create2Deployer, salt: zeroHash, bytecode })
  }
  const [singleton, proxyFactory, handler, enabler] = [
    await deploy('Safe'),
    await deploy('SafeProxyFactory'),
    await deploy('CompatibilityFallbackHandler'),
    await deploy('SafeModuleEnabler'),
  ]
  const nexusFactory = await deploy('NexusAccountFactory', [await deploy('Nexus', [entryPoint]), deployer.address])
  const [bootstrap, validator] = [await deploy('NexusBootstrap'), await deploy('SingleOwnerValidator')]
  const node = nodeOf(world.devnet.chains[0])

  /** Accounts are counterfactual until `deployOn`. */
  async function account(setupOp, fields) {
    const { data } = await node.call(setupOp)
    return {
      ...fields,
      address: lower(`0x${data.slice(-40)}`),
      setupOp,
      deployOn: (chain) => send(chain, deployer, setupOp),
    }
  }

  async function safe({ withExecutor = false } = {}) {
    const owner = newAccount()
    const enabling = withExecutor
      ? [enabler, encodeFunctionData({ abi: abiOf('SafeModuleEnabler'), functionName: 'enable', args: [executor] })]
      : [zeroAddress, '0x']
    const setup = encodeFunctionData({
      abi: abiOf('Safe'),
      functionName: 'setup',
      args: [[owner.address], 1n, ...enabling, handler, zeroAddress, 0n, zeroAddress],
    })
    const data = encodeFunctionData({
      abi: abiOf('SafeProxyFactory'),
      functionName: 'createProxyWithNonce',
      args: [singleton, setup, 0n],
    })
    const made = await account(
      { to: proxyFactory, data },
      {
        /** A Safe's signature holds only on the chain that it names. */
        signTypedData: (typedData, chainId = typedData.domain.chainId) =>
          owner.signTypedData({
            domain: { chainId, verifyingContract: made.address },
            types: { SafeMessage: [{ name: 'message', type: 'bytes' }] },
            primaryType: 'SafeMessage',
            message: { message: hashTypedData(typedData) },
          }),
        /** The owner sends a call through the Safe, approving it by being the sender. */
        execute(chain, call) {
          const approval = concat([`0x${owner.address.slice(2).padStart(64, '0')}`, zeroHash, '0x01'])
          const args = [call.to, 0n, call.data, 0, 0n, 0n, 0n, zeroAddress, zeroAddress, approval]
          return send(chain, owner, {
            to: made.address,
            data: encodeFunctionData({ abi: abiOf('Safe'), functionName: 'execTransaction', args }),
          })
        },
        owner,
      },
    )
    return made
  }

  async function nexus({
    withExecutor = true,
    executorAt = executor,
    validatorAt = validator,
    owner = newAccount(),
    validatorData = owner.address,
  } = {}) {
    const module = (address, data = '0x') => ({ module: address, data })
    const args = [
      [module(validatorAt, validatorData)],
      withExecutor ? [module(executorAt)] : [],
      module(zeroAddress),
      [],
      zeroAddress,
      [],
      0,
    ]
    const init = await node.readContract({
      address: bootstrap,
      abi: abiOf('NexusBootstrap'),
      functionName: 'getInitNexusCalldata',
      args,
    })
    const data = encodeFunctionData({
      abi: abiOf('NexusAccountFactory'),
      functionName: 'createAccount',
      args: [init, keccak256(owner.address)],
    })
    return account(
      { to: nexusFactory, data },
      { owner, signTypedData: async (typedData) => concat([validatorAt, await owner.signTypedData(typedData)]) },
    )
  }

  return { deploy, account, safe, nexus, validator }
}

export const call = (to, abi, functionName, args) => ({
  to,
  value: 0n,
  data: encodeFunctionData({ abi, functionName, args }),
})
export const as = ({ address }, accountType: string, fields = {}) => ({ account: { address, accountType, ...fields } })

/** The vault takes the tokens from its caller, and what is left stays put, so this works only as the account. */
export function vaultDeposit(chain, { address }) {
  const { vault } = chain.contracts
  return {
    destinationChainId: caip(chain.id),
    tokenRequests: [{ tokenAddress: chain.tokens.USDC, amount: usdc(50) }],
    destinationExecutions: [
      call(chain.tokens.USDC, erc20Abi, 'approve', [vault, usdc(45)]),
      call(vault, erc4626Abi, 'deposit', [usdc(40), address]),
    ],
  }
}

export async function expectDepositedAsAccount(chain, { address }) {
  const node = nodeOf(chain)
  const { vault } = chain.contracts
  expect(
    await node.readContract({ address: vault, abi: erc4626Abi, functionName: 'maxWithdraw', args: [address] }),
  ).toBe(usdc(40))
  expect(
    await node.readContract({
      address: chain.tokens.USDC,
      abi: erc20Abi,
      functionName: 'allowance',
      args: [address, vault],
    }),
  ).toBe(usdc(5))
  expect(await balanceOf(chain, 'USDC', address)).toBe(usdc(10))
}
