import { z } from 'zod'
import { type Chains, requireChain, requireToken } from '../../chain/evm/chain.ts'
import { defaultPriceDeviationBps } from '../../deposits/policy.ts'
import { parseChainId, toCaip2 } from '../../domain/chain-id.ts'
import type { DepositPolicy } from '../../domain/deposit.ts'
import { BelayError } from '../../domain/errors.ts'
import { changeDepositPolicy, readDepositPolicy } from '../../store/deposits/policies.ts'
import { readSetupWebhook, writeSetupWebhook } from '../../store/webhooks/setup-endpoint.ts'
import { checkWebhookUrl } from '../../webhooks/address-guard.ts'
import { optional, token, uint256 } from '../intent-api/fields.ts'
import { operation, sample } from './operation.ts'

const mostTokens = 200
const bps = z.int().min(0).max(10_000)
const switched = z.enum(['all', 'none']).optional()
const sponsorship = z.object({
  gas: z.enum(['all', 'deployed', 'none']).optional(),
  bridging: switched,
  swap: switched,
  protocolFee: switched,
})
const bounded = z
  .object({ token, minAmount: optional(uint256), maxAmount: optional(uint256) })
  .refine(({ minAmount = 0n, maxAmount = minAmount }) => minAmount <= maxAmount, {
    path: ['minAmount'],
    message: 'It is above maxAmount.',
  })

function byChain<Value extends z.ZodType>(value: Value): z.ZodRecord<z.ZodString, Value> {
  return z.record(z.string(), value).describe('Keyed by CAIP-2 chain id.')
}

const params = z.object({
  webhookUrl: z.string().nullish(),
  webhookSecret: z
    .string()
    .max(1024)
    .regex(/^[^\p{Cc}]*$/u, 'It must not hold control characters.')
    .nullish(),
  sponsorship: byChain(sponsorship).nullish(),
  depositWhitelist: byChain(z.array(bounded).max(mostTokens)).nullish(),
  maxPriceDeviationBps: bps.nullish(),
  minDepositUsd: z.number().min(0).max(1e9).nullish(),
  appFees: z
    .object({
      feeBps: optional(bps),
      tokens: byChain(z.array(z.object({ token, feeBps: bps })).max(mostTokens)).nullish(),
    })
    .nullish(),
})

function listedTwice(field: string): BelayError {
  return new BelayError('invalid-request', 'It is listed twice.', { field })
}

/** Re-keys a map by chain id. An empty map is no map. */
function readChains<Given, Value>(
  chains: Chains,
  given: Record<string, Given> | null | undefined,
  path: string,
  read: (value: Given, chainId: number, field: string) => Value,
): Record<string, Value> | undefined {
  const result: Record<string, Value> = {}
  for (const [key, value] of Object.entries(given ?? {})) {
    const [chainId, field] = [parseChainId(key), `${path}.${key.slice(0, 40)}`]
    if (!chainId) throw new BelayError('unsupported-chain', 'Expected an EVM chain, such as eip155:8453.', { field })
    if (requireChain(chains, chainId, field).id in result) throw listedTwice(field)
    result[chainId] = read(value, chainId, field)
  }
  return Object.keys(result).length > 0 ? result : undefined
}

function readTokens<Entry extends { token: string }, Value>(
  chains: Chains,
  given: Record<string, Entry[]> | null | undefined,
  path: string,
  read: (entry: Entry) => Value,
): Record<string, Record<string, Value>> | undefined {
  return readChains(chains, given, path, (entries, chainId, list) => {
    const result: Record<string, Value> = {}
    entries.forEach((entry, index) => {
      const field = `${list}[${index}].token`
      const { address } = requireToken(requireChain(chains, chainId), entry.token, field)
      if (address in result) throw listedTwice(field)
      result[address] = read(entry)
    })
    return result
  })
}

/** What is left out stays as it is. */
function policyChange(chains: Chains, given: z.output<typeof params>): (policy: DepositPolicy) => DepositPolicy {
  const { depositWhitelist: listed, appFees } = given
  const read = {
    sponsorship: readChains(chains, given.sponsorship, 'params.sponsorship', (value) => value),
    whitelist: readTokens(chains, listed, 'params.depositWhitelist', ({ token: _, ...bounds }) => bounds),
    feeByToken: readTokens(chains, appFees?.tokens, 'params.appFees.tokens', ({ feeBps }) => feeBps),
  }
  const either = <Value>(sent: unknown, value: Value | null, kept: Value): Value | undefined =>
    sent === undefined ? kept : (value ?? undefined)
  return (policy) => ({
    sponsorship: either(given.sponsorship, read.sponsorship, policy.sponsorship),
    whitelist: either(listed, read.whitelist, policy.whitelist),
    minDepositUsd: either(given.minDepositUsd, given.minDepositUsd, policy.minDepositUsd),
    maxPriceDeviationBps: either(given.maxPriceDeviationBps, given.maxPriceDeviationBps, policy.maxPriceDeviationBps),
    appFees: either(
      appFees,
      appFees && {
        feeBps: appFees.feeBps ?? policy.appFees?.feeBps,
        tokens: either(appFees.tokens, read.feeByToken, policy.appFees?.tokens),
      },
      policy.appFees,
    ),
  })
}

function showChains<Kept, Value>(
  kept: Record<string, Kept> | undefined,
  show: (value: Kept) => Value,
): Record<string, Value> | undefined {
  return kept && Object.fromEntries(Object.entries(kept).map(([id, value]) => [toCaip2(Number(id)), show(value)]))
}

export const setupOperations = [
  operation({
    id: 'updateSetup',
    method: 'post',
    path: '/setup',
    summary: "Change the project's webhook and deposit policy",
    scope: 'write',
    body: z.object({ params: params.describe('A missing field stays as it is. Null, or an empty map, clears it.') }),
    example: {
      params: {
        webhookUrl: 'https://example.com/hooks/deposits',
        sponsorship: { 'eip155:8453': { gas: 'all' } },
        depositWhitelist: { 'eip155:8453': [{ token: sample.baseUsdc, minAmount: '1000000' }] },
      },
    },
    reply: z.object({ message: z.string() }),
    async handle({ projectId, body }, { db, chains, config }) {
      const { webhookUrl: url, webhookSecret } = body.params
      const webhookUrl = typeof url === 'string' ? checkWebhookUrl(url, config.webhooks, 'params.webhookUrl') : url
      const change = policyChange(chains, body.params)
      await db.write(async (tx) => {
        await changeDepositPolicy(tx, projectId, change)
        await writeSetupWebhook(projectId, { webhookUrl, webhookSecret })(tx)
      })
      return { message: 'The settings are saved.' }
    },
  }),

  operation({
    id: 'getSetup',
    method: 'get',
    path: '/setup',
    summary: "Read the project's webhook and deposit policy",
    scope: 'read',
    reply: z.object({
      webhookUrl: z.string().optional(),
      hasWebhookSecret: z.boolean(),
      sponsorship: byChain(sponsorship).optional(),
      depositWhitelist: byChain(
        z.record(z.string(), z.object({ minAmount: z.string().optional(), maxAmount: z.string().optional() })),
      ).optional(),
      maxPriceDeviationBps: z.int(),
      minDepositUsd: z.number().optional(),
      appFees: z
        .object({ feeBps: z.int().optional(), tokens: byChain(z.record(z.string(), z.int())).optional() })
        .optional(),
    }),
    async handle({ projectId }, { db }) {
      const [webhook, policy] = await Promise.all([readSetupWebhook(db, projectId), readDepositPolicy(db, projectId)])
      const { appFees } = policy
      return {
        webhookUrl: webhook.webhookUrl ?? undefined,
        hasWebhookSecret: webhook.hasWebhookSecret,
        sponsorship: showChains(policy.sponsorship, (value) => value),
        depositWhitelist: showChains(policy.whitelist, (tokens) =>
          Object.fromEntries(
            Object.entries(tokens).map(([address, { minAmount, maxAmount }]) => [
              address,
              { minAmount: minAmount?.toString(), maxAmount: maxAmount?.toString() },
            ]),
          ),
        ),
        maxPriceDeviationBps: policy.maxPriceDeviationBps ?? defaultPriceDeviationBps,
        minDepositUsd: policy.minDepositUsd,
        appFees: appFees && { feeBps: appFees.feeBps, tokens: showChains(appFees.tokens, (rates) => rates) },
      }
    },
  }),
]
