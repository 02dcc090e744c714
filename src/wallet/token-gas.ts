import type { Address } from 'viem'
import { allowanceRead, balanceRead, toAmount } from '../chain/evm/balances.ts'
import { type Chain, requireToken } from '../chain/evm/chain.ts'
import { readMerged } from '../chain/evm/merged-reads.ts'
import type { TokenConfig } from '../config/chain.ts'
import type { Config } from '../config/schema.ts'
import { nativeToken } from '../domain/address.ts'
import { BelayError } from '../domain/errors.ts'
import { applyRate, rateOfBps } from '../domain/exchange.ts'
import { amountUp, divideUp, max } from '../domain/money.ts'
import type { Call } from '../domain/order.ts'
import type { GasPermit } from '../protocol/wallet-contracts.ts'
import { exchangeOf } from '../routing/exchange.ts'
import { readMarket } from '../routing/market.ts'
import { approvalCalls } from '../routing/preparation.ts'
import { assetAt } from '../routing/rates.ts'
import { readPools } from '../venues/uniswap-v3/pool-prices.ts'
import { deploymentFor } from './accounts.ts'
import type { TokenGasRequest } from './capabilities.ts'
import type { Subject, WalletDeps } from './deps.ts'

const field = 'capabilities.paymasterService.erc20'

/** `allowance` is the paymaster's. `rate` is the token's base units for 10^18 wei. */
export type TokenGas = {
  request: TokenGasRequest
  token: TokenConfig
  balance: bigint
  allowance: bigint
  rate: bigint
  permit?: GasPermit
}

export async function readTokenGas(deps: WalletDeps, subject: Subject, request: TokenGasRequest): Promise<TokenGas> {
  const { chain, sender } = subject
  const token = requireToken(chain, request.token, `${field}.tokenAddress`)
  if (token.address === nativeToken)
    throw new BelayError('invalid-request', 'Gas in the native coin needs no paymaster.', { field })
  const { addresses } = (await deploymentFor(deps, subject)).wallet
  const read = allowanceRead(token.address, sender, addresses.paymaster)
  const held = balanceRead({ holder: sender, token: token.address })
  const [{ of }, rate] = await Promise.all([readMerged(chain, [read, held]), readGasRate(deps.config, chain, token)])
  return { request, token, balance: toAmount(of(held)), allowance: toAmount(of(read)), rate }
}

/** The paymaster sells the native coin for the token, so its markup is never below that pair's spread. */
async function readGasRate(config: Config, chain: Chain, token: TokenConfig): Promise<bigint> {
  const { operationTtlSeconds, inclusionSeconds, tokenGasMarkupBps } = config.wallet
  const [market, pools] = await Promise.all([readMarket(chain, config.pricing), readPools(chain)])
  const asset = assetAt(market, token.address)
  const lifetimeSeconds = Math.max(operationTtlSeconds, config.pricing.quoteTtlSeconds) + inclusionSeconds
  const exchange = exchangeOf(config, [{ market, pools }], { offers: [asset], lifetimeSeconds })
  const { price } = exchange.reprice(market)
  const rate = amountUp(price(nativeToken).usd, price(token.address))
  const spread = await exchange.checkedSpread(asset, assetAt(market, nativeToken))
  return rate + applyRate(rate, max(spread, rateOfBps(tokenGasMarkupBps)))
}

export function mostCharged({ request, token, rate }: TokenGas, maxCost: bigint): bigint {
  const amount = divideUp(maxCost * rate, 10n ** 18n)
  if (request.maxAmount === undefined || amount <= request.maxAmount) return amount
  const message = `The gas may cost ${amount} base units of ${token.symbol}, which is over ${request.maxAmount}.`
  throw new BelayError('invalid-request', message, { field: `${field}.maxTokenAmount` })
}

/** The approval that leads the batch. While the amount is not known, it is assumed to be needed. */
export function gasApproval(gas: TokenGas | undefined, paymaster: Address, amount: bigint | undefined): Call[] {
  if (gas?.request.when !== 'after') return []
  const { below = 0n, amount: wanted = 0n } = gas.request.approval ?? {}
  if (amount !== undefined && gas.allowance >= max(amount, below)) return []
  return approvalCalls(gas.token, paymaster, max(amount ?? 1n, wanted))
}
