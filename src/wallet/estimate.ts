import { concat, type Hex, numberToHex, parseGwei } from 'viem'
import { openingFees } from '../chain/evm/sender/fees.ts'
import { capOn, type Gas, gasOn } from '../domain/gas-schedule.ts'
import { max, sum } from '../domain/money.ts'
import type { Call } from '../domain/order.ts'
import type { Operation } from '../domain/wallet.ts'
import type { Measures, TokenCharge } from '../protocol/wallet-contracts.ts'
import type { WalletDeps } from './deps.ts'
import { operatorFeeGas, preVerificationGas, withOverrides } from './gas.ts'
import { causeOfFailure, gasShortfall, mayLackGas } from './gas-shortfall.ts'
import { executeCalldata, packSignature } from './modular/encoding.ts'
import { cloneWork, encodeCalls, maxCost, placeholderSignature } from './operation.ts'
import type { SenderView } from './sender-view.ts'
import { checkSessionTimes } from './sessions.ts'
import { type Batch, simulateOperation } from './simulate.ts'
import { gasApproval, mostCharged, type TokenGas } from './token-gas.ts'

/** An operation that lacks only its signatures. `terms` is what the paymaster is to sign. */
export type Draft = Batch & { operation: Operation; terms: Hex | undefined; charge: TokenCharge | undefined }

/** A first run charges one unit and so has no change to give back, which a real one has. */
const change = { gas: 45_000n, newState: { slot: 1 } }
/** A run that charges nothing writes no balances, which a real one does. */
const payment = { gas: 25_000n, newState: { slot: 1 } }
const permit = { gas: 85_000n, newState: { slot: 2 } }

/** `tokenAmount` is the most that gas may cost in a token, once that is known. Until then a run charges `trial`. */
function draft(view: SenderView, batch: Batch, validUntil: number, tokenAmount?: bigint, trial = 1n): Draft {
  const { capabilities, tokenGas, session, account, validation } = view
  const { wallet } = account.deployment
  const { paymaster } = wallet.addresses
  const approval = gasApproval(tokenGas, paymaster, tokenAmount)
  const calls = [...approval, ...batch.calls]
  const charge = tokenGas && {
    when: tokenGas.request.when,
    token: tokenGas.token.address,
    rate: tokenGas.rate,
    maxAmount: tokenAmount ?? trial,
    permit: tokenGas.permit,
  }
  const terms = capabilities.paymaster && wallet.paymaster.terms(validUntil, charge)
  const fees = openingFees(view.gasPrice, parseGwei(view.chain.config.maxFeePerGasGwei.toFixed(9)))
  const creation = account.type === 'clone' ? account.creation : undefined
  const encoder = validation
    ? { execute: (made: readonly Call[]) => executeCalldata(view.sender, validation, made) }
    : wallet
  const operation: Operation = {
    sender: view.sender,
    nonce: view.nonce,
    // The EntryPoint takes only one operation that names the factory. The bundles of the others call it themselves.
    ...(!view.isConcurrent && creation),
    callData: encodeCalls(encoder, calls, session?.sessionId, capabilities.dataSuffix),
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
    signature: validation
      ? packSignature(placeholderSignature)
      : wallet.sessions.wrapSignature(session, placeholderSignature),
  }
  const delegates = view.authorizationNonce !== undefined
  operation.preVerificationGas = preVerificationGas(view.market, view.gasPrice, operation, delegates)
  if (creation && view.isConcurrent) operation.preVerificationGas += gasOn(view.market.schedule, cloneWork)
  return { calls, names: { ...batch.names, start: batch.names.start + approval.length }, operation, terms, charge }
}

function withLimits(view: SenderView, { operation, charge }: Draft, measures: Measures): Operation {
  const { market, gasPrice, capabilities } = view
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
  sized.preVerificationGas += operatorFeeGas(market, gasPrice, sized)
  return withOverrides(sized, capabilities.gasOverrides)
}

function isShortOfCoin({ nativeBalance }: SenderView, { calls, operation }: Draft): boolean {
  return nativeBalance < sum(calls.map((call) => call.value)) + (operation.paymaster ? 0n : maxCost(operation))
}

function run(
  deps: WalletDeps,
  view: SenderView,
  given: Draft,
  stateOverride = view.capabilities.stateOverride,
): Promise<Measures> {
  const { account } = view
  const { operation, calls, names } = given
  return simulateOperation(deps, {
    deployment: account.deployment,
    operation: { ...operation, ...(account.type === 'clone' && account.creation) },
    calls,
    names,
    delegates: view.authorizationNonce !== undefined,
    modular: account.type === 'modular',
    stateOverride,
    isShortOfCoin: calls.some((call) => call.value > 0n) && isShortOfCoin(view, given),
  })
}

/** The most that gas can cost, in what pays for it. `unmeasured` is work that the operation's limits lack. */
function costOf({ tokenGas, market }: SenderView, operation: Operation, ...unmeasured: Gas[]): bigint {
  const wei = maxCost(operation) + sum(unmeasured.map((work) => capOn(market.schedule, work))) * operation.maxFeePerGas
  return tokenGas ? mostCharged(tokenGas, wei) : wei
}

/** Sizes an operation by a run that takes nothing for gas from the account's own balance. */
async function sizeUncharged(deps: WalletDeps, view: SenderView, batch: Batch, validUntil: number): Promise<Operation> {
  const free = draft(view, batch, validUntil, undefined, 0n)
  const balance = numberToHex(view.nativeBalance + maxCost(free.operation))
  return withLimits(view, free, await run(deps, view, free, view.tokenGas ? undefined : { [view.sender]: { balance } }))
}

function paymentsOf({ tokenGas }: SenderView): Gas[] {
  if (!tokenGas) return []
  return tokenGas.request.when === 'before' ? [payment, payment] : [payment]
}

/** Makes what refusals it can before the user is asked to sign a permit. */
export async function estimateBeforePermit(
  deps: WalletDeps,
  view: SenderView & { tokenGas: TokenGas },
  batch: Batch,
  validUntil: number,
): Promise<Operation> {
  const operation = await sizeUncharged(deps, view, batch, validUntil)
  const { balance, token } = view.tokenGas
  const left = balance - (batch.swap?.token === token.address ? batch.swap.amount : 0n)
  if (left >= costOf(view, operation) || view.capabilities.stateOverride) return operation
  throw gasShortfall(view, batch, costOf(view, operation, ...paymentsOf(view), permit))
}

/** Sizes an operation's gas by simulation, and throws the cause if it would fail. */
export async function estimate(deps: WalletDeps, view: SenderView, batch: Batch, validUntil: number): Promise<Draft> {
  const first = draft(view, batch, validUntil)
  const measures = await run(deps, view, first).catch(async (error: unknown) => {
    if (!mayLackGas(view, error)) throw error
    const uncharged = await sizeUncharged(deps, view, batch, validUntil)
    throw causeOfFailure(view, batch, costOf(view, uncharged, ...paymentsOf(view)), error)
  })
  checkSessionTimes(measures)
  let sized = { ...first, operation: withLimits(view, first, measures) }
  const cost = costOf(view, sized.operation)
  if (view.tokenGas) {
    const priced = draft(view, batch, validUntil, cost)
    const { callData, paymasterData } = priced.operation
    sized = { ...priced, operation: { ...sized.operation, callData, paymasterData } }
  }

  // The first run paid next to nothing for gas. A second is needed only where the real price can change the outcome.
  const mayFail = view.capabilities.paymaster ? view.deposit < cost : isShortOfCoin(view, sized) || view.session
  if (view.tokenGas || mayFail)
    await run(deps, view, sized).catch((error: unknown) => {
      throw mayLackGas(view, error) ? causeOfFailure(view, batch, cost, error) : error
    })
  return sized
}
