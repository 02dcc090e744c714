import type { Address } from 'viem'
import { z } from 'zod'
import { type Chain, findToken, requireChain, requireToken } from '../../chain/evm/chain.ts'
import type { TokenConfig } from '../../config/chain.ts'
import type { DepositDeps } from '../../deposits/deps.ts'
import { layerNames } from '../../deposits/events.ts'
import { preview } from '../../deposits/plan.ts'
import { requireAccount } from '../../deposits/register.ts'
import { canonicalToken, isAddressText, nativeToken } from '../../domain/address.ts'
import { parseChainId, toCaip2 } from '../../domain/chain-id.ts'
import { BelayError, hasCode } from '../../domain/errors.ts'
import { amountDown, maxUint256, usdToNumber, valueDown } from '../../domain/money.ts'
import { type FeeKind, totalFees } from '../../domain/route.ts'
import { readMarket } from '../../routing/market.ts'
import { readDepositPolicy } from '../../store/deposits/policies.ts'
import { address, amount, chainId, fromText, optional, token } from '../intent-api/fields.ts'
import { lane } from '../intent-api/liquidity.ts'
import { operation, sample } from './operation.ts'

const mostPrices = 100
const listedToken = z.object({ symbol: z.string(), address: z.string(), decimals: z.int() })
const feeLine = z.object({ usd: z.number(), sponsored: z.boolean() })

function showToken({ symbol, address, decimals }: TokenConfig): z.output<typeof listedToken> {
  return { symbol, address, decimals }
}

function commaList<Item>(what: string, read: (text: string) => Item | undefined): z.ZodType<Item[]> {
  return fromText(`up to ${mostPrices} ${what}, separated by commas`, (text) => {
    const items = text.split(',').flatMap((part) => (part.trim() ? [read(part.trim())] : []))
    return items.length <= mostPrices && !items.includes(undefined) ? (items as Item[]) : undefined
  })
}

/** `key` is what the caller wrote, under which it will look for the answer. */
function readTokenId(key: string): { key: string; chainId: number; token: Address } | undefined {
  const [chainId, token] = [parseChainId(key.slice(0, -43)), key.slice(-42)]
  return chainId && key.at(-43) === ':' && isAddressText(token)
    ? { key, chainId, token: canonicalToken(token) }
    : undefined
}

/** From the first of the chains that has a fresh price. */
async function priceOn({ config }: DepositDeps, chains: Chain[], name: string): Promise<number | undefined> {
  for (const chain of chains) {
    const listed = findToken(chain, name)
    try {
      if (listed) return usdToNumber((await readMarket(chain, config.pricing)).price(listed.address).usd)
    } catch (error) {
      if (!hasCode(error, 'no-price', 'chain-unavailable')) throw error
    }
  }
  return undefined
}

export const marketOperations = [
  operation({
    id: 'listDepositChains',
    method: 'get',
    path: '/chains',
    summary: 'List the chains and their tokens',
    scope: 'public',
    reply: z.record(
      z.string(),
      z.object({
        name: z.string(),
        testnet: z.boolean(),
        deposit: z.boolean(),
        destination: z.boolean(),
        refund: z.boolean(),
        vmType: z.literal('evm'),
        nativeToken: listedToken,
        explorer: z.object({ url: z.string(), addressPath: z.string(), txPath: z.string() }),
        supportedTokens: z.array(listedToken),
        depositTokens: z.array(listedToken),
      }),
    ),
    async handle(_input, { chains }) {
      const entries = [...chains.values()].map((chain) => {
        const { name, testnet, explorerUrl = '', tokens } = chain.config
        const abilities = { deposit: true, destination: true, refund: true, vmType: 'evm' as const }
        const explorer = { url: explorerUrl.replace(/\/$/, ''), addressPath: '/address/', txPath: '/tx/' }
        const lists = { supportedTokens: tokens.map(showToken), depositTokens: tokens.map(showToken) }
        const native = showToken(requireToken(chain, nativeToken))
        return [toCaip2(chain.id), { name, testnet, ...abilities, nativeToken: native, explorer, ...lists }] as const
      })
      return Object.fromEntries(entries)
    },
  }),

  operation({
    id: 'listDepositTokens',
    method: 'get',
    path: '/qr/tokens',
    summary: "List the tokens that the project's whitelist admits",
    scope: 'read',
    reply: z.object({ tokens: z.record(z.string(), z.array(listedToken)) }),
    async handle({ projectId }, { db, chains }) {
      const { whitelist } = await readDepositPolicy(db, projectId)
      const admitted = ({ id, config }: Chain): TokenConfig[] =>
        config.tokens.filter(({ address }) => !whitelist?.[id] || address in whitelist[id])
      const entries = [...chains.values()].map((chain) => [toCaip2(chain.id), admitted(chain).map(showToken)] as const)
      return { tokens: Object.fromEntries(entries) }
    },
  }),

  operation({
    id: 'getPrices',
    method: 'get',
    path: '/prices',
    summary: 'Read prices in USD. A token without one is left out',
    scope: 'read',
    query: z.object({
      symbols: optional(commaList('symbols', (text) => text.toUpperCase())),
      addresses: optional(commaList('ids such as eip155:8453:0x…', readTokenId)),
    }),
    reply: z.object({ prices: z.record(z.string(), z.number()) }),
    async handle({ query: { symbols, addresses } }, deps) {
      if (!symbols === !addresses)
        throw new BelayError('invalid-request', 'Give either symbols or addresses.', { field: 'symbols' })
      const all = [...deps.chains.values()]
      const wanted = [
        ...(symbols ?? []).map((key) => ({ key, token: key, chains: all })),
        ...(addresses ?? []).map((id) => ({ ...id, chains: all.filter((chain) => chain.id === id.chainId) })),
      ]
      const prices = await Promise.all(
        wanted.map(async ({ key, token, chains }) => [key, await priceOn(deps, chains, token)]),
      )
      return { prices: Object.fromEntries(prices.filter(([, usd]) => usd !== undefined)) }
    },
  }),

  operation({
    id: 'getDepositLiquidity',
    method: 'get',
    path: '/liquidity',
    summary: 'Ask whether a deposit of this size could be delivered now',
    scope: 'read',
    query: lane.extend({ amount }),
    errors: [422],
    reply: z.object({
      hasLiquidity: z.boolean(),
      symbol: z.string(),
      decimals: z.int(),
      unlimited: z.boolean(),
      maxAmount: z.string().nullable().describe('In the destination token. Null when there is no limit.'),
    }),
    async handle({ query }, { router, chains, config }) {
      const from = { chainId: query.sourceChainId, token: query.sourceToken }
      const to = { chainId: query.destinationChainId, token: query.destinationToken }
      const most = await router.liquidity(from, to)
      const [origin, destination] = [requireChain(chains, from.chainId), requireChain(chains, to.chainId)]
      const [here, there] = await Promise.all([
        readMarket(origin, config.pricing),
        readMarket(destination, config.pricing),
      ])
      const { symbol, decimals, address } = requireToken(destination, to.token)
      const value = valueDown(query.amount, here.price(requireToken(origin, from.token).address))
      const unlimited = most === maxUint256
      const hasLiquidity = most > 0n && amountDown(value, there.price(address)) <= most
      return { hasLiquidity, symbol, decimals, unlimited, maxAmount: unlimited ? null : `${most}` }
    },
  }),

  operation({
    id: 'previewDeposit',
    method: 'post',
    path: '/quotes/preview',
    summary: 'Price a deposit before it is sent',
    scope: 'read',
    body: z.object({ account: address, sourceChainId: chainId, sourceToken: token, amount }),
    example: {
      account: sample.account,
      sourceChainId: 'eip155:8453',
      sourceToken: sample.baseUsdc,
      amount: '25000000',
    },
    errors: [404, 422],
    reply: z.object({
      settlementLayer: z.string(),
      expiresAt: z.int().describe('Unix seconds.'),
      estimatedFillTimeSeconds: z.int(),
      output: z.object({ token: z.string(), amount: z.string(), symbol: z.string(), decimals: z.int() }),
      fees: z.object({
        total: z.object({ usd: z.number() }),
        breakdown: z.record(z.enum(['gas', 'bridge', 'swap', 'app', 'protocol', 'sponsorSurcharge']), feeLine),
      }),
    }),
    async handle({ projectId, body }, deps) {
      const chain = requireChain(deps.chains, body.sourceChainId, 'sourceChainId')
      const token = requireToken(chain, body.sourceToken, 'sourceToken').address
      const account = await requireAccount(deps, projectId, body.account)
      const { route, output } = await preview(deps, { account, chain, token, amount: body.amount })
      const { symbol, decimals } = requireToken(requireChain(deps.chains, account.target.chainId), output.token)
      const { fees } = route.cost
      const line = (kind: FeeKind): z.output<typeof feeLine> => ({ ...fees[kind], usd: usdToNumber(fees[kind].usd) })
      const lines = { gas: line('gas'), bridge: line('bridge'), swap: line('swap'), app: line('app') }
      return {
        settlementLayer: layerNames[route.layer],
        expiresAt: Math.floor(route.expiresAt / 1000),
        estimatedFillTimeSeconds: Math.ceil(route.estimatedFillSeconds),
        output: { token: output.token, amount: `${output.amount}`, symbol, decimals },
        fees: {
          total: { usd: usdToNumber(totalFees(fees)) },
          breakdown: { ...lines, protocol: line('protocol'), sponsorSurcharge: { usd: 0, sponsored: false } },
        },
      }
    },
  }),
]
