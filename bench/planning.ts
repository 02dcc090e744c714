import type { Address } from 'viem'
import { closeChains, createChains } from '../src/cli/wiring/core.ts'
import { amountUp, oneUsd, type Price } from '../src/domain/money.ts'
import { type ConfigInput, configSchema } from '../src/layers/config.ts'
import { inventoryPlanner } from '../src/layers/inventory/planner/planner.ts'
import { plainAccount } from '../src/routing/account-state.ts'
import { buildRoute } from '../src/routing/build-route.ts'
import type { Origin, QuoteContext } from '../src/routing/context.ts'
import type { Market } from '../src/routing/market.ts'
import { rankRoutes } from '../src/routing/rank.ts'
import { createLogger } from '../src/runtime/log.ts'
import { intentRequest } from '../test/support/intents.ts'
import { median, millisecondsOf, percentile, repeat } from './stats.ts'

const address = (n: number): Address => `0x${n.toString(16).padStart(40, '0')}`
const ten = Array.from({ length: 10 }, (_, index) => index)

function chainConfig(id: number): ConfigInput['chains'][number] {
  const feed = { address: address(99), maxAgeSeconds: 60 }
  const tokens = [...ten, 10].map((index) => ({
    symbol: `T${index}`,
    address: address(index),
    decimals: index % 2 ? 18 : 6,
    feed,
  }))
  return {
    id,
    name: `Chain ${id}`,
    rpcUrls: ['http://127.0.0.1:1'],
    blockTimeMs: 250 * id,
    finalityDepth: 1,
    wrappedNative: address(1),
    tokens,
  }
}

/**
 * From balances and prices in hand to ranked, signable routes, for a payer with 10 tokens on each of 10 chains. Balances,
 * approvals and gas prices are drawn anew for each request, and the request is for up to half of all that the payer holds.
 */
export async function planningTime(count: number): Promise<{ p50Ms: number; p95Ms: number }> {
  const config = configSchema.parse({
    treasuryOwner: address(98),
    attestation: { attesters: [{ address: address(97) }] },
    chains: ten.map((index) => chainConfig(index + 1)),
  })
  const chains = createChains(config, createLogger('silent'))
  const planner = inventoryPlanner({ config, db: undefined as never })
  let seed = 1
  const upTo = (most: number): bigint => {
    seed = (seed * 48_271) % 2_147_483_647
    return BigInt(1 + (seed % most))
  }

  function drawOrigin(chain: Market['chain']): Origin {
    const price = (token: Address): Price => ({
      usd: oneUsd * (1n + BigInt(token)),
      decimals: BigInt(token) % 2n ? 18 : 6,
    })
    const usdPerGas = upTo(100) * 10n ** 10n
    const market: Market = { chain, price, weiFor: ({ gas }) => gas, usdFor: ({ gas }) => gas * usdPerGas }
    const origin: Origin = {
      market,
      account: plainAccount,
      preClaimCalls: [],
      accountWork: plainAccount.setupWork,
      sources: [],
    }
    origin.sources = chain.config.tokens.slice(1).map((token) => {
      const held = amountUp(upTo(200) * oneUsd, price(token.address))
      return { origin, token, available: held, held, assumed: 0n, allowance: upTo(2) === 1n ? held : 0n }
    })
    return origin
  }

  const samples = await repeat(count, count, async () => {
    const origins = [...chains.values()].map(drawOrigin)
    const { market } = origins[0] as Origin
    const [token] = market.chain.config.tokens as [QuoteContext['outputs'][number]['token']]
    const requestedUsd = upTo(5000) * oneUsd
    const plenty = (): bigint => 10n ** 30n
    const context: QuoteContext = {
      request: intentRequest({ projectId: 'bench' }, { address: address(96) }),
      config,
      nowMs: Date.now(),
      outputs: [{ token, amount: amountUp(requestedUsd, market.price(token.address)) }],
      requestedUsd,
      destination: {
        market,
        inventory: { balance: plenty, free: plenty, permit2Allowance: plenty },
        recipient: address(96),
        runAs: undefined,
        recipientAccount: plainAccount,
      },
      origins,
      obstacles: [],
      isEstimate: false,
    }
    return millisecondsOf(async () =>
      rankRoutes((await planner.plan(context)).map((draft) => buildRoute(context, draft))),
    )
  })
  await closeChains(chains)
  return { p50Ms: median(samples), p95Ms: percentile(samples, 0.95) }
}
