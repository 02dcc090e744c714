import { type Address, type Hex, isHex } from 'viem'
import { allowanceRead, balanceRead, toAmount } from '../chain/evm/balances.ts'
import type { Chain } from '../chain/evm/chain.ts'
import { readMany } from '../chain/evm/multicall.ts'
import { decodeRevert, describeRevert } from '../chain/evm/revert.ts'
import { lower, nativeToken } from '../domain/address.ts'
import { BelayError, hasCode } from '../domain/errors.ts'
import { sum } from '../domain/money.ts'
import type { Call, TokenAmount } from '../domain/order.ts'
import { approveCall } from '../domain/token-calls.ts'
import type { WalletDeps } from './deps.ts'
import { callsMade, maxCost } from './operation.ts'
import { type DryRun, dryRun } from './simulate.ts'
import { inputOfSwap } from './swap.ts'

type Need = TokenAmount & { purpose: string; spender?: Address }

/** How Circle's tokens and OpenZeppelin's refuse a transfer. */
const tokenRefusals = [
  [/exceeds balance$|^ERC20InsufficientBalance\(/, 'insufficient-balance'],
  [/exceeds allowance$|^ERC20InsufficientAllowance\(/, 'missing-approval'],
] as const

const remedy = 'Restore it and send again, or prepare the calls again.'

/** Names the balance or the allowance that is below a need, if either is. */
async function shortOf(chain: Chain, holder: Address, calls: Call[], need: Need): Promise<BelayError | undefined> {
  const { token, amount, purpose, spender } = need
  const allowances = spender ? [allowanceRead(token, holder, spender)] : []
  const { results } = await readMany(chain, [balanceRead({ holder, token }), ...allowances])
  const [balance, allowance] = [toAmount(results[0]), toAmount(results[1])]
  const symbol = chain.config.tokens.find(({ address }) => address === token)?.symbol ?? token
  const lack = (has: bigint): string => `of ${symbol} is now ${has} base units, and ${purpose} ${amount}. ${remedy}`
  if (balance < amount)
    return new BelayError('insufficient-balance', `The balance ${lack(balance)}`, { context: { token } })
  if (!spender || allowance >= amount) return undefined
  const approval = approveCall(token, spender, 0n).data.slice(0, -64)
  if (calls.some(({ to, data }) => to === token && data.startsWith(approval))) return undefined
  return new BelayError('missing-approval', `The allowance to ${spender} ${lack(allowance)}`, {
    context: { token, spender },
  })
}

async function shortfallIn(
  { deployment: { chain }, operation, modular }: DryRun,
  calls: Call[],
  data: Hex,
): Promise<BelayError | undefined> {
  const check = (need: Need): Promise<BelayError | undefined> => shortOf(chain, operation.sender, calls, need)
  const revert = decodeRevert(data)
  const [first, second] = revert?.args ?? []
  if (revert?.name === 'GasPaymentFailed') {
    const [token, amount] = [lower(first as Address), second as bigint]
    const message = `The calls would no longer leave ${amount} base units of ${token} for gas. ${remedy}`
    const known = await check({ token, amount, purpose: 'the gas needs', spender: operation.paymaster })
    return known ?? new BelayError('insufficient-balance', message, { context: { token } })
  }
  // A Modular Account passes a revert on as it is, so any of its calls may be the one.
  const wrapped = revert?.name === 'CallFailed' && isHex(second)
  const suspects = modular ? calls : calls.filter((_, index) => wrapped && index === Number(first))
  const cause = wrapped && !modular ? second : data
  const call = suspects.find((one) => (cause === '0x' ? one.value > 0n : inputOfSwap(one))) ?? suspects[0]
  if (!call) return undefined
  // A call that cannot pay its value fails without a reason.
  if (cause === '0x' && call.value > 0n) {
    const amount = sum(calls.map(({ value }) => value)) + (operation.paymaster ? 0n : maxCost(operation))
    return check({ token: nativeToken, amount, purpose: 'the operation needs' })
  }
  const reason = describeRevert(cause)
  const input = reason === 'STF' && inputOfSwap(call)
  if (input) return check({ ...input, purpose: 'the swap needs', spender: call.to })
  const [, code] = tokenRefusals.find(([pattern]) => pattern.test(reason)) ?? []
  const what = suspects.length === 1 ? `The call to ${call.to}` : 'A call'
  return code && new BelayError(code, `${what} would now revert: ${reason}. ${remedy}`)
}

/** The refusal of an operation whose funds have gone since it was prepared. Any other revert is left to the chain. */
export async function refusalByFunds(deps: WalletDeps, given: DryRun, calls: Call[]): Promise<BelayError | undefined> {
  const run = await dryRun(deps, given).catch((error: unknown) => {
    if (!hasCode(error, 'simulation-failed')) throw error
    return undefined
  })
  return run?.failedAt && shortfallIn(given, callsMade(calls), run.reason)
}
