import {
  createWalletClient,
  encodePacked,
  erc20Abi,
  erc4626Abi,
  http,
  parseAbi,
  parseEther,
  parseUnits,
  zeroAddress,
} from 'viem'
import { privateKeyToAccount, privateKeyToAddress } from 'viem/accounts'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { mint, setL1FeePerByte, setPrice } from '../../src/devnet/controls.ts'
import { type Devnet, startDevnet } from '../../src/devnet/devnet.ts'
import { connect } from '../../src/devnet/node.ts'
import { configSchema } from '../../src/layers/config.ts'
import { vendorArtifact } from '../../src/protocol/artifacts.ts'
import { treasuryAbi } from '../../src/protocol/treasury.ts'
import { escrowAbi } from '../../src/protocol/v1/abi/core.ts'
import { balanceOf, latestRound } from './reads.ts'

let devnet: Devnet
beforeAll(async () => {
  devnet = await startDevnet()
})
afterAll(() => devnet?.stop())

const symbols = ['USDC', 'WETH', 'USDT', 'DAI', 'UNI'] as const
const stranger = '0x00000000000000000000000000000000000b0b00'

describe.each([
  { id: 8453, usdc: '0x833589fcd6edb6e08f4c7c32d4f71b54bda02913', daiDecimals: 18 },
  { id: 42161, usdc: '0xaf88d065e77c8cc2239327c5edb3a432268e5831', daiDecimals: 6 },
  { id: 10, usdc: '0x0b2c639c533813f4aa9d7837caf62653d097ff85', daiDecimals: 18 },
])('chain $id', ({ id, usdc, daiDecimals }) => {
  const open = () => ({ chain: devnet.chain(id), node: connect(devnet.chain(id).rpcUrl) })

  test('has the tokens and feeds that the config lists', async () => {
    const { chain, node } = open()
    expect(await node.getChainId()).toBe(id)
    expect(chain.tokens.USDC).toBe(usdc)
    const tokens = configSchema.parse(devnet.config).chains.find((entry) => entry.id === id)?.tokens ?? []
    const found = await Promise.all(
      tokens.slice(1).map(async ({ address, feed, symbol, decimals }) => {
        const onChain = await node.multicall({
          contracts: (['symbol', 'decimals'] as const).map((functionName) => ({
            address,
            abi: erc20Abi,
            functionName,
          })),
          multicallAddress: '0xcA11bde05977b3631167028862bE2a173976CA11',
          allowFailure: false,
        })
        expect(onChain).toEqual([symbol, decimals])
        return [symbol, decimals, (await latestRound(chain, feed.address)).answer]
      }),
    )
    expect(found).toEqual([
      ['USDC', 6, 1_00000000n],
      ['WETH', 18, 3000_00000000n],
      ['USDT', 6, 1_00000000n],
      ['DAI', daiDecimals, 1_00000000n],
      ['UNI', 18, 10_00000000n],
    ])
  })

  test('has Permit2 and the EntryPoint at their well-known addresses, and a vault over USDC', async () => {
    const { chain, node } = open()
    expect(await node.getCode({ address: '0x000000000022D473030F116dDEE9F6B43aC78BA3' })).toBeDefined()
    expect(await node.getCode({ address: '0x0000000071727De22E5E9d8BAf0edAc6f37da032' })).toBeDefined()
    const asset = await node.readContract({ address: chain.contracts.vault, abi: erc4626Abi, functionName: 'asset' })
    expect(asset.toLowerCase()).toBe(usdc)
  })

  test('gives five accounts exactly 100 ETH and 100,000 USDC, and no approvals', async () => {
    const { chain, node } = open()
    const { owner, senders, attester, admin } = devnet.keys
    const keys = [...devnet.accounts.map((account) => account.privateKey), owner, ...senders, attester, admin]
    expect(new Set(keys).size).toBe(10)
    for (const { address, privateKey } of devnet.accounts) {
      expect(privateKeyToAddress(privateKey)).toBe(address)
      const balances = await Promise.all(
        (['ETH', ...symbols] as const).map((token) => balanceOf(chain, token, address)),
      )
      expect(balances).toEqual([parseEther('100'), 100_000_000000n, 0n, 0n, 0n, 0n])
      // Without a transaction there is no approval.
      expect(await node.getTransactionCount({ address })).toBe(0)
    }
  })

  test('has Belay deployed, with a stocked treasury and working senders', async () => {
    const { chain, node } = open()
    const { escrow, treasury, filler, swapRouter } = chain.contracts
    for (const functionName of ['filler', 'executor'] as const) {
      const created = await node.readContract({ address: escrow, abi: escrowAbi, functionName })
      expect(created.toLowerCase()).toBe(chain.contracts[functionName])
    }
    for (const sender of devnet.keys.senders.map(privateKeyToAddress)) {
      const operator = { address: treasury, abi: treasuryAbi, functionName: 'isOperator', args: [sender] } as const
      expect(await node.readContract(operator)).toBe(true)
      expect(await balanceOf(chain, 'ETH', sender)).toBeGreaterThan(parseEther('1'))
    }
    for (const stable of ['USDC', 'USDT', 'DAI'] as const) {
      expect(await balanceOf(chain, stable, treasury)).toBeGreaterThan(parseUnits('1000000', chain.decimals[stable]))
    }
    expect(await balanceOf(chain, 'ETH', treasury)).toBeGreaterThan(parseEther('500'))
    expect(await balanceOf(chain, 'WETH', treasury)).toBeGreaterThan(parseEther('500'))
    expect(await balanceOf(chain, 'UNI', treasury)).toBe(0n)
    const allowances = Object.values(chain.tokens).flatMap((address) =>
      [filler, swapRouter].map((spender) =>
        node.readContract({ address, abi: erc20Abi, functionName: 'allowance', args: [treasury, spender] }),
      ),
    )
    expect(new Set(await Promise.all(allowances))).toEqual(new Set([2n ** 256n - 1n]))
  })

  test.each([
    { hops: [[500, 'WETH']], expected: 10 * 0.9995 },
    { hops: [[3000, 'WETH']], expected: 10 * 0.997 },
    { hops: [[100, 'USDT']], expected: 30_000 * 0.9999 },
    { hops: [[100, 'DAI']], expected: 30_000 * 0.9999 },
    {
      hops: [
        [500, 'WETH'],
        [3000, 'UNI'],
      ],
      expected: 3000 * 0.9995 * 0.997,
    },
  ] as const)('swaps 30,000 USDC along $hops at the price of the feeds', async ({ hops, expected }) => {
    const { chain, node } = open()
    const path = hops.reduce(
      (start, [fee, symbol]) => encodePacked(['bytes', 'uint24', 'address'], [start, fee, chain.tokens[symbol]]),
      chain.tokens.USDC,
    )
    const [amountOut] = (await node.readContract({
      address: chain.contracts.quoter,
      abi: vendorArtifact('QuoterV2').abi,
      functionName: 'quoteExactInput',
      args: [path, 30_000_000000n],
    })) as [bigint]
    const decimals = chain.decimals[hops.at(-1)?.[1] ?? 'USDC']
    expect(Number(amountOut) / 10 ** decimals / expected).toBeCloseTo(1, 3)
  })
})

test('mint adds to a balance of any token, also when called concurrently', async () => {
  const chain = devnet.chain(8453)
  const tokens = ['ETH', ...symbols] as const
  await Promise.all(
    [...tokens, zeroAddress, ...Object.values(chain.tokens)].map((token) => mint(chain, token, stranger, 7n)),
  )
  expect(await Promise.all(tokens.map((token) => balanceOf(chain, token, stranger)))).toEqual(tokens.map(() => 14n))
  await expect(mint(chain, devnet.chain(10).tokens.DAI, stranger, 1n)).rejects.toThrow('not a token of devnet chain')
})

test('setPrice moves a feed, and can backdate it', async () => {
  const chain = devnet.chain(10)
  await setPrice(chain, 'ETH', 2500.5)
  expect((await latestRound(chain, chain.feeds.WETH)).answer).toBe(2500_50000000n)
  await setPrice(chain, 'ETH', 3000, { updatedAt: 1000 })
  expect(await latestRound(chain, chain.feeds.WETH)).toEqual({ answer: 3000_00000000n, updatedAt: 1000 })
})

test('USDT returns nothing and wants an allowance reset before it changes', async () => {
  const chain = devnet.chain(8453)
  const account = privateKeyToAccount(devnet.keys.admin)
  const wallet = createWalletClient({ account, transport: http(chain.rpcUrl) })
  const node = connect(chain.rpcUrl)
  const approve = { address: chain.tokens.USDT, abi: erc20Abi, functionName: 'approve', account } as const
  await expect(node.simulateContract({ ...approve, args: [stranger, 1n] })).rejects.toThrow('returned no data')
  const hash = await wallet.writeContract({ ...approve, args: [stranger, 1n], chain: null })
  await node.waitForTransactionReceipt({ hash, pollingInterval: 25 })
  await expect(node.simulateContract({ ...approve, args: [stranger, 2n] })).rejects.toThrow('reset the allowance')
})

test('the L1 fee oracles answer where the real ones do', async () => {
  const [base, arbitrum] = [devnet.chain(8453), devnet.chain(42161)]
  const abi = parseAbi([
    'function getL1Fee(bytes data) view returns (uint256)',
    'function getL1FeeUpperBound(uint256 size) view returns (uint256)',
    'function gasEstimateL1Component(address to, bool creation, bytes data) view returns (uint64, uint256, uint256)',
  ])
  const oracle = { address: '0x420000000000000000000000000000000000000F', abi } as const
  const node = connect(base.rpcUrl)
  expect(await node.readContract({ ...oracle, functionName: 'getL1Fee', args: ['0x1234'] })).toBe(70n * 10n ** 8n)
  await setL1FeePerByte(base, 5n)
  expect(await node.readContract({ ...oracle, functionName: 'getL1FeeUpperBound', args: [32n] })).toBe(500n)
  const [gas, baseFee] = await connect(arbitrum.rpcUrl).readContract({
    address: '0x00000000000000000000000000000000000000C8',
    abi,
    functionName: 'gasEstimateL1Component',
    args: [stranger, false, '0x1234'],
  })
  expect(gas * baseFee).toBe(142n * 10n ** 8n)
})

test('blocks have the usual gas limit, and a burst of them does not move the clock ahead', async () => {
  const chain = devnet.chain(42161)
  for (let count = 0; count < 20; count++) await mint(chain, 'UNI', stranger, 1n)
  const block = await connect(chain.rpcUrl).getBlock()
  expect(block.gasLimit).toBe(30_000_000n)
  expect(Number(block.timestamp)).toBeLessThanOrEqual(Date.now() / 1000 + 1)
})
