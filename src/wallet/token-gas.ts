import type { Address, Hex } from 'viem'
import { allowanceRead, toAmount } from '../chain/balances.ts'
import { requireToken } from '../chain/chain.ts'
import { readMerged } from '../chain/merged-reads.ts'
import type { TokenConfig } from '../config/chain.ts'
import { nativeToken } from '../domain/address.ts'
import { BelayError } from '../domain/errors.ts'
import { amountUp, bpsUp, divideUp, max } from '../domain/money.ts'
import type { Call } from '../domain/order.ts'
import type { Market } from '../routing/market.ts'
import { approvalCalls } from '../routing/preparation.ts'
import type { TokenGasRequest } from './capabilities.ts'
import type { Subject, WalletDeps } from './deps.ts'

const field = 'capabilities.paymasterService.erc20'

/** `allowance` is the paymaster's. */
export type TokenGas = { request: TokenGasRequest; token: TokenConfig; allowance: bigint; permit?: Hex }

export async function readTokenGas(
  { addresses }: WalletDeps,
  { chain, sender }: Subject,
  request: TokenGasRequest,
): Promise<TokenGas> {
  const token = requireToken(chain, request.token, `${field}.tokenAddress`)
  if (token.address === nativeToken)
    throw new BelayError('invalid-request', 'Gas in the native coin needs no paymaster.', { field })
  const read = allowanceRead(token.address, sender, addresses.paymaster)
  return { request, token, allowance: toAmount((await readMerged(chain, [read])).of(read)) }
}

/** The token's base units for 10^18 wei. */
export function gasRate({ config }: WalletDeps, market: Market, { token }: TokenGas): bigint {
  const rate = amountUp(market.price(nativeToken).usd, market.price(token.address))
  return rate + bpsUp(rate, config.wallet.tokenGasMarkupBps)
}

export function mostCharged({ request, token }: TokenGas, rate: bigint, maxCost: bigint): bigint {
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
