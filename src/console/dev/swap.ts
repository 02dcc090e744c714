import { createWalletClient, defineChain, erc20Abi, formatUnits, http, parseUnits, zeroAddress } from 'viem'
import { privateKeyToAccount } from 'viem/accounts'
import { getBalance, readContract } from 'viem/actions'
import { createBelayClient, type IntentParameters, type QuotedRoute, type Wallet } from '../../client/index.ts'
import type { Playground } from '../wire.ts'
import { streamStatuses } from './statuses.ts'

type DevChain = Playground['chains'][number]
export type Asset = { chain: DevChain; token: DevChain['tokens'][number] }
export type Swap = { account: Playground['accounts'][number]; pay: Asset; get: Asset; amount: string }
export type Offer = { route: QuotedRoute; cost: bigint }

/** How far the price may rise between the quote that is shown and the one that is signed. */
export const slippagePercent = 1n

const serverUrl = new URL('.', location.href).href

function walletOf({ privateKey }: Swap['account'], { id, name, rpcUrl }: DevChain): Wallet {
  const nativeCurrency = { name: 'Ether', symbol: 'ETH', decimals: 18 }
  return createWalletClient({
    account: privateKeyToAccount(privateKey),
    chain: defineChain({ id, name, nativeCurrency, rpcUrls: { default: { http: [rpcUrl] } } }),
    transport: http(),
    pollingInterval: 100,
  })
}

export function balanceOf(account: Swap['account'], { chain, token: { address } }: Asset): Promise<bigint> {
  const wallet = walletOf(account, chain)
  return address === zeroAddress
    ? getBalance(wallet, { address: account.address })
    : readContract(wallet, { address, abi: erc20Abi, functionName: 'balanceOf', args: [account.address] })
}

export function inTokens(amount: bigint, { token }: Asset): string {
  return formatUnits(amount, token.decimals)
}

function readAmount({ amount, get: { token } }: Swap): bigint {
  const [whole, fraction = ''] = /^\d*(?:\.(\d*))?$/.exec(amount.trim()) ?? []
  if (!whole || !/[1-9]/.test(whole)) throw new Error('Enter an amount above zero, such as 0.01.')
  if (fraction.replace(/0+$/, '').length > token.decimals)
    throw new Error(`${token.symbol} has only ${token.decimals} decimals.`)
  return parseUnits(whole, token.decimals)
}

function intentOf(swap: Swap, mostSpent: bigint): IntentParameters {
  const { pay, get } = swap
  const wrap = pay.token.address === zeroAddress
  return {
    destinationChainId: get.chain.id,
    outputs: [{ token: get.token.address, amount: readAmount(swap) }],
    maxSpend: [
      { chainId: pay.chain.id, token: wrap ? pay.chain.wrappedNative : pay.token.address, amount: mostSpent, wrap },
    ],
  }
}

export async function quoteSwap(apiKey: string, swap: Swap): Promise<Offer> {
  const { account, pay } = swap
  const balance = await balanceOf(account, pay)
  if (balance === 0n) throw new Error(`This account has no ${pay.token.symbol} on ${pay.chain.name}.`)
  const [route] = await createBelayClient({ url: serverUrl, apiKey }).quote(account.address, intentOf(swap, balance))
  if (!route) throw new Error('The server gave no route.')
  return { route, cost: route.cost.input.reduce((sum, { amount }) => sum + BigInt(amount), 0n) }
}

/** Checks a fresh quote, approves, signs and submits, and reports each status until the intent is over. */
export async function sendSwap(
  apiKey: string,
  swap: Swap,
  offer: Offer,
  onStatus: (intentId: string, status: string) => void,
): Promise<void> {
  let streamed: Promise<void> | undefined
  // The client's long poll can miss a status between two replies, so the stream starts as soon as the id is known.
  const watchSubmit: typeof fetch = async (url, init) => {
    const response = await fetch(url, init)
    if (response.ok && String(url).endsWith('/intents')) {
      const { intentId } = JSON.parse(String(init?.body))
      streamed = streamStatuses({ apiKey, intentId }, ({ status }) => onStatus(intentId, status))
    }
    return response
  }
  try {
    await createBelayClient({ url: serverUrl, apiKey, fetch: watchSubmit }).send({
      ...intentOf(swap, offer.cost + (offer.cost * slippagePercent) / 100n),
      payer: swap.account.address,
      walletFor: () => walletOf(swap.account, swap.pay.chain),
    })
  } finally {
    await streamed
  }
}
