import type { Address, Hex } from 'viem'
import { signTypedData } from 'viem/actions'
import { toCaip2 } from '../domain/chain-id.ts'
import { isFinal } from '../domain/intent.ts'
import { checkSignData, type Trust } from './check-quote.ts'
import { IntentFailedError, IntentUnknownError } from './errors.ts'
import { prepareTokens, type Wallet } from './prepare-tokens.ts'
import { quoteBody } from './quote-body.ts'
import { type Connection, isRefusal, request } from './transport.ts'
import type { IntentParameters, QuotedRoute, StatusReport } from './types.ts'

export type ClientOptions = Connection & { trust?: Trust }

export type FollowOptions = {
  /** Called with the first status and then with each new one. */
  onStatus?(report: StatusReport): void
  signal?: AbortSignal
}

export type SendOptions = IntentParameters &
  FollowOptions & {
    payer: Address
    /** The payer's viem wallet client on a chain. In a browser, switch the wallet to that chain here. */
    walletFor(chainId: number): Wallet | Promise<Wallet>
    /** How many quotes may be signed when they expire before they are submitted. The default is 2. */
    maxQuotes?: number
  }

export type SentIntent = { intentId: string; route: QuotedRoute; report: StatusReport }

export type BelayClient = {
  /** The routes for an intent, best first and not yet checked. */
  quote(payer: Address, intent: IntentParameters, signal?: AbortSignal): Promise<QuotedRoute[]>
  /** Quotes, checks the quote, meets the token requirements, signs, submits, and resolves when the intent has completed. */
  send(options: SendOptions): Promise<SentIntent>
  /** Resolves with an intent's final status, whichever it is. */
  follow(intentId: string, options?: FollowOptions): Promise<StatusReport>
}

const longPollSeconds = 20

export function createBelayClient(client: ClientOptions): BelayClient {
  const quote: BelayClient['quote'] = async (payer, intent, signal) =>
    (await request<{ routes: QuotedRoute[] }>(client, '/quotes', quoteBody(payer, intent), signal)).routes

  const follow: BelayClient['follow'] = async (intentId, { onStatus, signal } = {}) => {
    for (let last: StatusReport | undefined; ; ) {
      const query = last ? `?wait=${longPollSeconds}&status=${last.status}` : ''
      const report = await request<StatusReport>(
        client,
        `/intents/${encodeURIComponent(intentId)}${query}`,
        undefined,
        signal,
      )
      if (report.status !== last?.status) onStatus?.(report)
      if (isFinal(report.status)) return report
      last = report
    }
  }

  async function sign(route: QuotedRoute, options: SendOptions): Promise<Hex[]> {
    const { tokenPermits, orders } = checkSignData(route, options.payer, options, client.trust)
    const signatures: Hex[] = []
    // One at a time: a browser wallet is on one chain and shows one prompt.
    for (const [index, permit] of orders.entries()) {
      const wallet = await options.walletFor(permit.chainId)
      if (wallet.chain.id !== permit.chainId)
        throw new Error(`walletFor(${permit.chainId}) gave a wallet on chain ${wallet.chain.id}.`)
      const onChain = tokenPermits.filter(({ domain }) => domain.chainId === permit.chainId)
      if (Object.keys(route.tokenRequirements?.[toCaip2(permit.chainId)] ?? {}).length > 0)
        await prepareTokens(wallet, permit, options, onChain)
      for (const entry of onChain) signatures[tokenPermits.indexOf(entry)] = await signTypedData(wallet, entry)
      signatures[tokenPermits.length + index] = await signTypedData(wallet, permit.typedData)
    }
    return signatures
  }

  async function submitBest(options: SendOptions, quotesLeft: number): Promise<QuotedRoute> {
    const [route] = await quote(options.payer, options, options.signal)
    if (!route) throw new Error('The server gave no route.')
    const origin = await sign(route, options)
    try {
      await request(
        client,
        '/intents',
        { intentId: route.intentId, signatures: { origin, destination: origin.at(-1) } },
        options.signal,
      )
      return route
    } catch (error) {
      if (!isRefusal(error)) throw new IntentUnknownError(route.intentId, error)
      if (error.status === 404 && quotesLeft > 1) return submitBest(options, quotesLeft - 1)
      throw error
    }
  }

  async function send(options: SendOptions): Promise<SentIntent> {
    const tokenPermits = options.options?.tokenPermits ?? 'auto'
    const route = await submitBest(
      { ...options, options: { ...options.options, tokenPermits } },
      options.maxQuotes ?? 2,
    )
    const { intentId } = route
    const report = await follow(intentId, options).catch((error: unknown) => {
      throw new IntentUnknownError(intentId, error)
    })
    if (report.status !== 'COMPLETED') throw new IntentFailedError(intentId, report)
    return { intentId, route, report }
  }

  return { quote, send, follow }
}
