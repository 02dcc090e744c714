import type { GasPrice } from '../../chain/evm/gas-price.ts'
import { type Market, readMarket } from '../../routing/market.ts'
import type { WalletDeps } from '../deps.ts'
import { operatorFeeGas, preVerificationGas } from '../gas.ts'
import { type BundlerRequest, invalid } from './operation.ts'

export type Prices = { market: Market; price: GasPrice }

export async function readPrices({ config }: WalletDeps, { chain }: BundlerRequest): Promise<Prices> {
  const [market, price] = await Promise.all([readMarket(chain, config.pricing), chain.gasPrice()])
  return { market, price }
}

/** The least that an operation must offer to repay its transaction. */
export type LeastFees = Record<'maxFeePerGas' | 'maxPriorityFeePerGas' | 'preVerificationGas', bigint>

export function leastFees({ market, price }: Prices, { operation, authorization }: BundlerRequest): LeastFees {
  return {
    // The next block's base fee can be an eighth higher.
    maxFeePerGas: price.baseFee + price.baseFee / 8n + price.priorityFee,
    maxPriorityFeePerGas: price.priorityFee,
    preVerificationGas:
      preVerificationGas(market, price, operation, authorization !== undefined) +
      operatorFeeGas(market, price, operation),
  }
}

export function checkFees(prices: Prices, request: BundlerRequest): void {
  for (const [name, least] of Object.entries(leastFees(prices, request))) {
    const given = request.operation[name as keyof LeastFees]
    if (given < least) throw invalid(`userOperation.${name}`, `It is ${given}, and must be at least ${least} now.`)
  }
}
