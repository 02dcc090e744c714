import type { Address } from 'viem'
import type { DepositPolicy, DepositTarget, OutputRule, Problem } from '../domain/deposit.ts'
import type { DepositEventData } from '../domain/events.ts'
import { max, type Usd, usdFromNumber, usdToNumber } from '../domain/money.ts'
import type { PricingOptions } from '../domain/request.ts'

export const defaultPriceDeviationBps = 200

export type Deposited = { chainId: number; token: Address; symbol: string; amount: bigint }
export type Rejection = Problem & Pick<DepositEventData['deposit-rejected'], 'limits'>

/** Chain and token, then chain and symbol, token, symbol, and chain alone. */
function specificity({ match }: OutputRule): number {
  const asset = match.token ? 2 : match.symbol ? 1 : 0
  return asset > 0 && match.chainId !== undefined ? asset + 2 : asset
}

/** Undefined if no rule matches and the target rejects what is unmapped. Ties go to the earlier rule. */
export function outputTokenFor(target: DepositTarget, deposited: Omit<Deposited, 'amount'>): Address | undefined {
  const { chainId, token } = deposited
  const symbol = deposited.symbol.toUpperCase()
  const [best] = target.rules
    .filter(({ match }) => (match.chainId ?? chainId) === chainId)
    .filter(({ match }) => (match.token ?? token) === token && (match.symbol ?? symbol) === symbol)
    .sort((a, b) => specificity(b) - specificity(a))
  return best?.outputToken ?? (target.rejectUnmapped ? undefined : target.token)
}

/** A chain that the whitelist does not name admits every supported token. Bounds are inclusive. */
export function judgeAmount(policy: DepositPolicy, deposited: Deposited): Rejection | undefined {
  const { chainId, token, symbol, amount } = deposited
  const listed = policy.whitelist?.[chainId]
  if (!listed) return undefined
  const bounds = listed[token]
  if (!bounds) return { code: 'TOKEN-3', message: `${symbol} is not on the whitelist for chain ${chainId}.` }
  const { minAmount = 0n, maxAmount = amount } = bounds
  if (amount < minAmount)
    return { code: 'BALANCE-4', message: `The minimum is ${minAmount}.`, limits: { minAmount: `${minAmount}` } }
  if (amount > maxAmount)
    return { code: 'BALANCE-3', message: `The maximum is ${maxAmount}.`, limits: { maxAmount: `${maxAmount}` } }
  return undefined
}

export function judgeValue(policy: DepositPolicy, value: Usd, dust: Usd): Rejection | undefined {
  const least = max(dust, usdFromNumber(policy.minDepositUsd ?? 0))
  const minAmountUsd = `${usdToNumber(least)}`
  if (value >= least) return undefined
  return { code: 'BALANCE-4', message: `The minimum is ${minAmountUsd} USD.`, limits: { minAmountUsd } }
}

/** The rules that need no price. Gives the token to deliver. */
export function judgeToken(
  policy: DepositPolicy,
  target: DepositTarget,
  deposited: Deposited,
): { rejection: Rejection } | { rejection?: undefined; outputToken: Address } {
  const rejection = judgeAmount(policy, deposited)
  if (rejection) return { rejection }
  const outputToken = outputTokenFor(target, deposited)
  if (outputToken) return { outputToken }
  return { rejection: { code: 'TOKEN-3', message: `No routing rule matches ${deposited.symbol}.` } }
}

/** For two stablecoins' prices. */
export function judgePrices(policy: DepositPolicy, input: Usd, output: Usd): Problem | undefined {
  const limit = policy.maxPriceDeviationBps ?? defaultPriceDeviationBps
  if (max(input - output, output - input) * 10_000n <= BigInt(limit) * max(input, output)) return undefined
  return { code: 'BRIDGE-5', message: `The two stablecoins' prices are more than ${limit} bps apart.` }
}

export function pricingFor(policy: DepositPolicy, { chainId, token }: Deposited, isDeployed: boolean): PricingOptions {
  const { gas, bridging, swap, protocolFee } = policy.sponsorship?.[chainId] ?? {}
  return {
    appFeeBps: policy.appFees?.tokens?.[chainId]?.[token] ?? policy.appFees?.feeBps,
    sponsorship: {
      gas: gas === 'all' || (gas === 'deployed' && isDeployed),
      bridge: bridging === 'all',
      swap: swap === 'all',
      protocol: protocolFee === 'all',
    },
  }
}
