import type { Hex, LocalAccount } from 'viem'
import { nativeToken } from '../../src/domain/address.ts'
import { isFinal } from '../../src/domain/intent.ts'
import { arbitrum, base } from './chains.ts'
import { until } from './until.ts'

type Server = { url: string; apiKey: string }
type Signer = Pick<LocalAccount, 'address' | 'signTypedData'>

export async function request({ url, apiKey }: Server, path: string, body?: unknown) {
  const response = await fetch(url + path, {
    method: body === undefined ? 'GET' : 'POST',
    headers: { 'x-api-key': apiKey, 'x-api-version': '2026-04.blanc', 'content-type': 'application/json' },
    body: JSON.stringify(body, (_key, value) => (typeof value === 'bigint' ? value.toString() : value)),
  })
  return { status: response.status, body: await response.json() }
}

export const caip = (chainId: number) => `eip155:${chainId}`

/** An access list of the given tokens, by chain id. */
export function from(tokensByChain: Record<number, string[]>) {
  return {
    chainTokens: Object.fromEntries(Object.entries(tokensByChain).map(([id, tokens]) => [caip(Number(id)), tokens])),
  }
}

/** By default, 0.01 ETH on Arbitrum for USDC on Base. */
export function quoteBody(payer: { address: Hex }, changes = {}) {
  return {
    account: { address: payer.address, accountType: 'EOA' },
    destinationChainId: caip(arbitrum),
    tokenRequests: [{ tokenAddress: nativeToken, amount: 10n ** 16n }],
    accountAccessList: from({ [base]: ['USDC'] }),
    ...changes,
  }
}

export function askQuote(server: Server, payer: { address: Hex }, changes = {}) {
  return request(server, '/quotes', quoteBody(payer, changes))
}

function expectStatus(response, status: number) {
  if (response.status !== status) throw new Error(`HTTP ${response.status}: ${JSON.stringify(response.body)}`)
  return response.body
}

export async function routesFor(server: Server, payer: { address: Hex }, changes = {}) {
  return expectStatus(await askQuote(server, payer, changes), 200).routes
}

export async function bestRoute(server: Server, payer: { address: Hex }, changes = {}) {
  return (await routesFor(server, payer, changes))[0]
}

export async function signRoute(route, signer: Signer) {
  const origin = await Promise.all(route.signData.origin.map((typedData) => signer.signTypedData(typedData)))
  return { origin, destination: origin.at(-1) }
}

export async function submitRoute(server: Server, route, signer: Signer, extra = {}) {
  return request(server, '/intents', { intentId: route.intentId, signatures: await signRoute(route, signer), ...extra })
}

export function finalStatus(server: Server, id: string) {
  return until(async () => {
    const body = expectStatus(await request(server, `/intents/${id}`), 200)
    return isFinal(body.status) && body
  }, `intent ${id} to end`)
}

/** Signs, submits and waits, and throws unless the intent completes. */
export async function completeRoute(server: Server, route, signer: Signer, extra = {}) {
  expectStatus(await submitRoute(server, route, signer, extra), 201)
  const status = await finalStatus(server, route.intentId)
  if (status.status !== 'COMPLETED') throw new Error(`The intent ended ${status.status}: ${status.failureReason}`)
  return status
}

/** What a route takes of one token on one chain. */
export function inputOf(route, chainId: number, token: Hex) {
  return BigInt(
    route.cost.input.find((entry) => entry.chainId === caip(chainId) && entry.tokenAddress.toLowerCase() === token)
      ?.amount ?? 0,
  )
}
