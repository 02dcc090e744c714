import type { Address } from 'viem'
import { nativeToken } from '../domain/address.ts'
import { BelayError } from '../domain/errors.ts'
import { bpsUp, sum } from '../domain/money.ts'
import { codeOfCause } from './causes.ts'
import type { SenderView } from './sender-view.ts'
import type { Batch } from './simulate.ts'

/** Lets the amount that a refusal names outlast a small rise in the gas price. */
const headroomBps = 500

/** Whether the account pays for its gas, and this failure could come from a balance that does not reach. */
export function mayLackGas({ capabilities, tokenGas }: SenderView, error: unknown): error is BelayError {
  if (capabilities.stateOverride || (capabilities.paymaster && !tokenGas)) return false
  if (!(error instanceof BelayError)) return false
  const { reason } = error.context
  return error.code === 'insufficient-balance' || (typeof reason === 'string' && codeOfCause(reason) !== 'forbidden')
}

/** Of what pays for the gas. `left` is after all that the calls are known to spend, and `swapped` is among that. */
type Funds = { token: Address; balance: bigint; left: bigint; swapped: bigint }

function fundsOf({ tokenGas, nativeBalance, deposit }: SenderView, { calls, swap }: Batch): Funds {
  const token = tokenGas?.token.address ?? nativeToken
  const swapped = swap?.token === token ? swap.amount : 0n
  if (tokenGas) return { token, balance: tokenGas.balance, left: tokenGas.balance - swapped, swapped }
  // The EntryPoint takes the native coin from the account's deposit first.
  return {
    token,
    balance: nativeBalance,
    left: nativeBalance + deposit - sum(calls.map(({ value }) => value)),
    swapped,
  }
}

/** The refusal of calls that leave too little for gas. `cost` is the most that it can be, in what pays for it. */
export function gasShortfall(view: SenderView, batch: Batch, cost: bigint): BelayError {
  const { token, balance, left, swapped } = fundsOf(view, batch)
  const fee = cost + bpsUp(cost, headroomBps)
  const lack = `The balance of ${view.tokenGas?.token.symbol ?? 'the native coin'} does not cover ${fee} base units for gas`
  const context = { token, balance, fee }
  const maxFromAmount = swapped + left - fee
  if (maxFromAmount > 0n && maxFromAmount < swapped) {
    const message = `${lack} beside this swap. It is ${balance}, and at most ${maxFromAmount} can be swapped.`
    return new BelayError('insufficient-balance', message, { context: { ...context, maxFromAmount } })
  }
  const message = `${lack} beside what the calls spend. It is ${balance}. Add to it, or pay for gas in another way.`
  return new BelayError('insufficient-balance', message, { context })
}

/** For calls that work until their gas is charged, and then end in `failure`. */
export function causeOfFailure(view: SenderView, batch: Batch, cost: bigint, failure: BelayError): BelayError {
  const { tokenGas } = view
  const { token, balance, left } = fundsOf(view, batch)
  if (!tokenGas && left >= cost) return failure
  if (tokenGas?.request.when !== 'before' || failure.code !== 'insufficient-balance' || balance < cost)
    return gasShortfall(view, batch, cost)
  const message = `The paymaster needs an allowance or a valid permit for ${cost} base units of ${tokenGas.token.symbol}. Use autoPermit with at least that amount, or postOpSettings.`
  return new BelayError('missing-approval', message, { context: { token, fee: cost } })
}
