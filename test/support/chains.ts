import {
  type Address,
  createTestClient,
  defineChain,
  encodeFunctionData,
  erc20Abi,
  http,
  type LocalAccount,
  maxUint256,
  publicActions,
  walletActions,
} from 'viem'
import { generatePrivateKey, privateKeyToAccount } from 'viem/accounts'
import type { DevChain } from '../../src/devnet/chain.ts'
import { type DevToken, mint } from '../../src/devnet/controls.ts'
import { lower, nativeToken, permit2Address } from '../../src/domain/address.ts'
import type { ConfigInput } from '../../src/layers/config.ts'

import { until } from './until.ts'

export const [base, arbitrum, optimism] = [8453, 42161, 10]
export const usdc = (whole: number) => BigInt(Math.round(whole * 1e6))

export function viemChain(chain: Pick<DevChain, 'id' | 'rpcUrl'>) {
  const nativeCurrency = { name: 'Ether', symbol: 'ETH', decimals: 18 }
  return defineChain({
    id: chain.id,
    name: `local ${chain.id}`,
    nativeCurrency,
    rpcUrls: { default: { http: [chain.rpcUrl] } },
  })
}

/** Reads, sends and controls anvil, straight on the node. */
export function nodeOf(chain: Pick<DevChain, 'id' | 'rpcUrl'>) {
  const transport = http(chain.rpcUrl, { timeout: 60_000 })
  return createTestClient({ mode: 'anvil', chain: viemChain(chain), transport, pollingInterval: 20, cacheTime: 0 })
    .extend(publicActions)
    .extend(walletActions)
}

/** Mines until what is on the chains now is final by the server's config. The chains' clocks do not move. */
export async function mineToFinality(world: { config: ConfigInput; chain(id: number): DevChain }) {
  await Promise.all(
    world.config.chains.map(({ id, finalityDepth }) => nodeOf(world.chain(id)).mine({ blocks: finalityDepth })),
  )
}

/** Holds a chain's transactions in its pool while `work` runs, and then mines them. */
export async function withoutMining<Result>(chain: DevChain, work: () => Promise<Result>) {
  const node = nodeOf(chain)
  await node.setAutomine(false)
  try {
    return await work()
  } finally {
    await node.setAutomine(true)
    await node.mine({ blocks: 1 })
  }
}

export function tokenAddress(chain: DevChain, token: DevToken): Address {
  return token === 'ETH' ? nativeToken : (chain.tokens[token] ?? lower(token))
}

export function balanceOf(chain: DevChain, token: DevToken, holder: Address) {
  const address = tokenAddress(chain, token)
  if (address === nativeToken) return nodeOf(chain).getBalance({ address: holder })
  return nodeOf(chain).readContract({ address, abi: erc20Abi, functionName: 'balanceOf', args: [holder] })
}

/** Resolves once the transaction is mined, and throws if it reverted. */
export async function send(
  chain: DevChain,
  account: LocalAccount,
  call: { to: Address; data?: `0x${string}`; value?: bigint; gas?: bigint },
) {
  const node = nodeOf(chain)
  const receipt = await receiptOf(chain, await node.sendTransaction({ account, ...call }))
  if (receipt.status !== 'success') throw new Error(`The transaction to ${call.to} reverted`)
  return receipt
}

/** viem's own wait looks again only at a new block, which an idle chain never brings. */
export function receiptOf(chain: DevChain, hash: `0x${string}`) {
  return until(
    () =>
      nodeOf(chain)
        .getTransactionReceipt({ hash })
        .catch(() => undefined),
    `a receipt for ${hash}`,
  )
}

export function approve(
  chain: DevChain,
  account: LocalAccount,
  token: DevToken,
  spender = permit2Address,
  amount = maxUint256,
) {
  const data = encodeFunctionData({ abi: erc20Abi, functionName: 'approve', args: [spender, amount] })
  return send(chain, account, { to: tokenAddress(chain, token), data })
}

/** A new key whose `address` is lowercase, as the server spells it. */
export function newAccount() {
  const privateKey = generatePrivateKey()
  const account = privateKeyToAccount(privateKey)
  return { ...account, address: lower(account.address), privateKey }
}

/** Gives an account tokens and gas, and has it approve Permit2 for them. */
export async function fund(
  chain: DevChain,
  account: LocalAccount,
  tokens: Partial<Record<DevToken, bigint>>,
  { approved = true } = {},
) {
  await mint(chain, 'ETH', account.address, tokens.ETH ?? 10n ** 15n)
  for (const [token, amount] of Object.entries(tokens).filter(([symbol]) => symbol !== 'ETH')) {
    await mint(chain, token, account.address, amount)
    if (approved) await approve(chain, account, token)
  }
}
