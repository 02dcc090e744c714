import { concat, type Hex, parseGwei } from 'viem'
import { openingFees } from '../chain/evm/sender/fees.ts'
import { capOn } from '../domain/gas-schedule.ts'
import { max, sum } from '../domain/money.ts'
import type { Call } from '../domain/order.ts'
import type { Operation } from '../domain/wallet.ts'
import type { Measures, TokenCharge } from '../protocol/wallet-contracts.ts'
import type { WalletDeps } from './deps.ts'
import { operatorFeeGas, preVerificationGas, withOverrides } from './gas.ts'
import { encodeCalls, maxCost, placeholderSignature } from './operation.ts'
import type { SenderView } from './sender-view.ts'
import { checkSessionTimes } from './sessions.ts'
import { type CallNames, simulateOperation } from './simulate.ts'
import { gasApproval, mostCharged } from './token-gas.ts'

export type Batch = { calls: Call[]; names: CallNames }

/** An operation that lacks only its signatures. `terms` is what the paymaster is to sign. */
export type Draft = Batch & { operation: Operation; terms: Hex | undefined; charge: TokenCharge | undefined }

/** A first run charges one unit and so has no change to give back, which a real one has. */
const change = { gas: 45_000n, newState: { slot: 1 } }

/** `tokenAmount` is the most that gas may cost in a token, once that is known. */
function draft(view: SenderView, batch: Batch, validUntil: number, tokenAmount?: bigint): Draft {
  const { capabilities, tokenGas, session, account } = view
  const { wallet } = account.deployment
  const { paymaster } = wallet.addresses
  const approval = gasApproval(tokenGas, paymaster, tokenAmount)
  const calls = [...approval, ...batch.calls]
  const charge = tokenGas && {
    when: tokenGas.request.when,
    token: tokenGas.token.address,
    rate: tokenGas.rate,
    maxAmount: tokenAmount ?? 1n,
    permit: tokenGas.permit,
  }
  const terms = capabilities.paymaster && wallet.paymaster.terms(validUntil, charge)
  const fees = openingFees(view.gasPrice, parseGwei(view.chain.config.maxFeePerGasGwei.toFixed(9)))
  const operation: Operation = {
    sender: view.sender,
    nonce: view.nonce,
    ...(account.type === 'clone' && account.creation),
    callData: encodeCalls(wallet, calls, session?.sessionId, capabilities.dataSuffix),
    callGasLimit: 0n,
    verificationGasLimit: 0n,
    preVerificationGas: 0n,
    ...fees,
    maxFeePerGas: max(1n, fees.maxFeePerGas),
    ...(terms && {
      paymaster,
      paymasterData: concat([terms, placeholderSignature]),
      paymasterVerificationGasLimit: 0n,
      paymasterPostOpGasLimit: 0n,
    }),
    signature: wallet.sessions.wrapSignature(session, placeholderSignature),
  }
  const delegates = view.authorizationNonce !== undefined
  operation.preVerificationGas = preVerificationGas(view.market, view.gasPrice, operation, delegates)
  return { calls, names: { ...batch.names, start: batch.names.start + approval.length }, operation, terms, charge }
}

function withLimits({ market, gasPrice }: SenderView, { operation, charge }: Draft, measures: Measures): Operation {
  const { schedule } = market
  // The lens allows at Prague's price for a new nonce, and for a slot that has been emptied by the time of inclusion.
  const slotRise = capOn(schedule, { gas: 0n, newState: { slot: 1 } })
  const { paymasterVerificationGasLimit } = measures
  const verificationGasLimit = measures.verificationGasLimit + slotRise
  const callGasLimit = measures.callGasLimit + slotRise
  const paymasterPostOpGasLimit =
    measures.paymasterPostOpGasLimit +
    (charge ? slotRise : 0n) +
    (charge?.when === 'before' ? capOn(schedule, change) : 0n)
  const ofPaymaster = operation.paymaster && { paymasterVerificationGasLimit, paymasterPostOpGasLimit }
  const sized = { ...operation, callGasLimit, verificationGasLimit, ...ofPaymaster }
  return { ...sized, preVerificationGas: sized.preVerificationGas + operatorFeeGas(market, gasPrice, sized) }
}

/** Sizes an operation's gas by simulation, and throws the cause if it would fail. */
export async function estimate(deps: WalletDeps, view: SenderView, batch: Batch, validUntil: number): Promise<Draft> {
  const { account, capabilities, tokenGas } = view
  const delegates = view.authorizationNonce !== undefined
  const { stateOverride, paymaster } = capabilities
  const value = sum(batch.calls.map((call) => call.value))
  const isShort = (operation: Operation): boolean => view.nativeBalance < value + (paymaster ? 0n : maxCost(operation))
  const run = ({ operation, names }: Draft): Promise<Measures> =>
    simulateOperation(deps, {
      deployment: account.deployment,
      operation,
      names,
      delegates,
      stateOverride,
      isShortOfCoin: value > 0n && isShort(operation),
    })

  const first = draft(view, batch, validUntil)
  const measures = await run(first)
  checkSessionTimes(measures)
  let sized = { ...first, operation: withOverrides(withLimits(view, first, measures), capabilities.gasOverrides) }
  if (tokenGas && first.charge) {
    const amount = mostCharged(tokenGas, first.charge.rate, maxCost(sized.operation))
    const priced = draft(view, batch, validUntil, amount)
    const { callData, paymasterData } = priced.operation
    sized = { ...priced, operation: { ...sized.operation, callData, paymasterData } }
  }

  // The first run paid next to nothing for gas. A second is needed only where the real price can change the outcome.
  if (tokenGas || (!paymaster && (isShort(sized.operation) || view.session))) await run(sized)
  return sized
}
