import {
  type Address,
  concat,
  encodeDeployData,
  getCreate2Address,
  type Hex,
  pad,
  parseEther,
  parseUnits,
  zeroHash,
} from 'viem'
import { privateKeyToAddress } from 'viem/accounts'
import { entryPoint, entryPoint08 } from '../../chain/evm/entry-point.ts'
import { lower, multicall3Address, permit2Address } from '../../domain/address.ts'
import { belayArtifact, vendorArtifact } from '../../protocol/artifacts.ts'
import { create2Deployer } from '../../protocol/deploy/create2.ts'
import type { Layout } from '../chain.ts'
import { l1FeeTransaction, mintTransactions } from '../controls.ts'
import { devAccounts, devKeys } from '../keys.ts'
import type { Mine } from '../mining.ts'
import { bySymbol, feedDecimals, type Network, type TokenSymbol } from '../networks.ts'
import { faucet, type NodeClient } from '../node.ts'
import { Batch } from './batch.ts'
import { seedTokens } from './tokens.ts'
import { seedUniswap } from './uniswap.ts'

/** The salts that put these contracts at their well-known addresses. */
const canonicalSalts = {
  Permit2: pad('0xd3af2663da51c10215000000'),
  EntryPoint: '0x90d8084deab30c2a37c45e8d47f49f2f7965183cb6990a98943ef94940681de3',
  EntryPoint08: '0x0a59dbff790c23c976a548690c27297883cc66b4c67024f9117b0238995e35e9',
  Simple7702Account: zeroHash,
  SimpleAccountFactory: zeroHash,
} satisfies Record<string, Hex>

function deployCanonical(batch: Batch, name: keyof typeof canonicalSalts, ...args: unknown[]): Address {
  const [salt, bytecode] = [canonicalSalts[name], encodeDeployData({ ...vendorArtifact(name), args })]
  batch.add({ to: create2Deployer, data: concat([salt, bytecode]) })
  return lower(getCreate2Address({ from: create2Deployer, salt, bytecode }))
}

const l1FeeOracles: Record<Network['l1Fee'], { address: Address; contract: string }> = {
  'op-stack': { address: '0x420000000000000000000000000000000000000f', contract: 'DevGasPriceOracle' },
  arbitrum: { address: '0x00000000000000000000000000000000000000c8', contract: 'DevNodeInterface' },
}

const serverAddresses = [devKeys.owner, devKeys.admin, ...devKeys.senders].map(privateKeyToAddress)

type Prices = { answerOf(symbol: TokenSymbol): bigint; l1FeePerByte: bigint }

/** Everything that a real chain has before Belay comes to it, and the funded accounts. */
export async function seedThirdParty(
  node: NodeClient,
  network: Network,
  mine: Mine,
  { answerOf, l1FeePerByte }: Prices,
): Promise<Layout> {
  const [multicall3] = await Promise.all([
    node.call({ data: vendorArtifact('Multicall3').bytecode }),
    node.setBalance({ address: faucet, value: parseEther('1000000000') }),
    // Gives each chain its own addresses, so that using another chain's token or feed cannot go unnoticed.
    node.setNonce({ address: faucet, nonce: network.id * 1000 }),
  ])
  const batch = await Batch.open(node)
  const oracle = l1FeeOracles[network.l1Fee]
  const [tokens] = await Promise.all([
    seedTokens(batch, network),
    batch.install(multicall3Address, { deployedBytecode: multicall3.data }),
    batch.install(oracle.address, belayArtifact(oracle.contract)),
  ])
  batch.add(l1FeeTransaction(oracle.address, l1FeePerByte))
  for (const name of ['Permit2', 'EntryPoint', 'EntryPoint08'] as const) deployCanonical(batch, name)

  const feeds = bySymbol((symbol) => batch.deploy(vendorArtifact('MockV3Aggregator'), feedDecimals, answerOf(symbol)))
  const contracts = {
    permit2: permit2Address,
    multicall3: multicall3Address,
    entryPoint,
    entryPoint08,
    ...seedUniswap(batch, network, tokens),
    vault: batch.deploy(belayArtifact('DevVault'), tokens.USDC),
    l1FeeOracle: oracle.address,
    simple7702Account: deployCanonical(batch, 'Simple7702Account'),
    simpleAccountFactory: deployCanonical(batch, 'SimpleAccountFactory', entryPoint),
  }

  for (const { address } of devAccounts) {
    batch.add({ to: address, value: parseEther('100') })
    batch.add(...mintTransactions({ tokens }, 'USDC', address, parseUnits('100000', 6)))
  }
  for (const to of serverAddresses) batch.add({ to, value: parseEther('1000') })
  await batch.send(mine)
  return { tokens, feeds, contracts }
}
