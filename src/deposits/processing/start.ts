import { readBalances } from '../../chain/evm/balances.ts'
import { type Chain, requireChain } from '../../chain/evm/chain.ts'
import { chainUnavailable } from '../../chain/evm/rpc/errors.ts'
import { evmAddress } from '../../domain/address.ts'
import { toCaip2 } from '../../domain/chain-id.ts'
import { deliveredBy } from '../../domain/delivery-fee.ts'
import type { Deposit, DepositQuote, Problem } from '../../domain/deposit.ts'
import { asBelayError, BelayError } from '../../domain/errors.ts'
import { confirmationsFor, tierRules } from '../../domain/exposure.ts'
import { sum, type Usd, usdFromMicros, usdToMicrosDown } from '../../domain/money.ts'
import type { TokenAmount } from '../../domain/order.ts'
import { type OriginPlan, orderOf } from '../../domain/route.ts'
import { deploymentOn } from '../../protocol/deployments.ts'
import { readCursor, scannedThrough } from '../../store/deposits/cursors.ts'
import { applyStep, type DepositStep } from '../../store/deposits/steps.ts'
import { depositsAwaiting } from '../../store/deposits/work.ts'
import { isPaused } from '../../store/pause.ts'
import { unreserved } from '../../store/reservations.ts'
import { isStillHeld, isWholeOf, poolOf } from '../custody.ts'
import type { DepositDeps } from '../deps.ts'
import { byAsset, errorEvent, layerNames, rejectedEvent } from '../events.ts'
import { admit, type Offer, planOffers, priceProblem } from '../plan.ts'
import type { Rejection } from '../policy.ts'
import { requireAccount } from '../register.ts'
import { isInherited } from '../tracing/catch-up.ts'
import { delay, failure, isWorthWaitingFor, problemOf } from './failures.ts'

const quotesKept = 50
const recheckMs = 1000

function later(ms = recheckMs): DepositStep {
  return { dueAt: Date.now() + ms }
}

/** A transaction that a reorg undid is usually mined again at once. The scanner takes it up whenever that happens. */
async function whileOrphaned({ db }: DepositDeps, chain: Chain, deposit: Deposit): Promise<DepositStep> {
  const scanned = scannedThrough(await readCursor(db, chain.id))
  if (scanned <= deposit.blockNumber + chain.config.finalityDepth) return later()
  if (deposit.blockNumber >= (await chain.heads.finalNumber())) return later()
  const problem: Problem = { code: 'TRANSFER-1', message: 'A reorg undid the transfer.' }
  return { status: 'ignored', dueAt: null, detail: { problem }, events: [errorEvent(deposit, problem.message)] }
}

/** Until an intent's funds have visibly left, the account's balance does not say what the next deposit can spend. */
async function isAccountBusy({ db }: DepositDeps, { chainId, account }: Deposit): Promise<boolean> {
  const open = await depositsAwaiting(db, 'intent', { chainId, accounts: [account] })
  return open.some(({ detail }) => !detail.sourceTxHash)
}

/**
 * Waits as an escrow of the same value would. The escrow that follows lies above the deposit, so no reorg can undo the
 * deposit alone, and the engine holds all escrows together within the tiers. It asks nothing of the chain.
 */
async function untilItsTurn(
  deps: DepositDeps,
  chain: Chain,
  deposit: Deposit,
  value: Usd,
): Promise<DepositStep | undefined> {
  const { blockTimeMs } = chain.config
  const valueMicros = usdToMicrosDown(value)
  const needed = confirmationsFor(value, tierRules(chain.config))
  const missing = needed - chain.heads.confirmationsOf(deposit.blockNumber)
  if (missing > 0) chain.heads.waitFor(deposit.blockNumber + needed - 1)
  if (missing > 0) return { ...later(Math.min(5000, Math.ceil((missing * blockTimeMs) / 2))), valueMicros }
  if (await isAccountBusy(deps, deposit)) return { ...later(Math.min(recheckMs, blockTimeMs / 2) | 0), valueMicros }
  return undefined
}

async function missingFunds({ db }: DepositDeps, chain: Chain, deposit: Deposit): Promise<Problem | undefined> {
  const holdings = poolOf(chain, deposit.token).map((token) => ({ holder: deposit.account, token }))
  const balances = await readBalances(chain, holdings)
  if (balances.some(({ blockNumber }) => blockNumber < deposit.blockNumber)) throw chainUnavailable(chain.id)
  const free = sum(await Promise.all(balances.map((balance) => unreserved(db, balance))))
  // The scan may have missed a payout that an earlier process made.
  const isDoubtful = isInherited(chain, deposit) && !(await isStillHeld(db, chain, deposit, 'later'))
  if (free >= deposit.detail.remaining && !isDoubtful) return undefined
  return { code: 'BALANCE-1', message: 'The account no longer holds the deposit.' }
}

function started(deposit: Deposit, { route }: Offer, value: Usd, quotes: DepositQuote[]): DepositStep {
  const input = route.origins[0]?.inputs[0] as TokenAmount
  const output = deliveredBy(route)
  const { gas, bridge } = route.cost.fees
  const data = {
    ...byAsset(deposit),
    source: { chain: toCaip2(deposit.chainId), asset: deposit.token, amount: `${input.amount}` },
    destination: { chain: toCaip2(deposit.targetChainId), asset: output.token, amount: `${output.amount}` },
    settlementLayer: layerNames[route.layer],
    estimatedFillTime: { seconds: Math.ceil(route.estimatedFillSeconds) },
  }
  return {
    status: 'processing',
    awaits: 'intent',
    dueAt: null,
    intentId: route.id,
    intentVersion: 1,
    valueMicros: usdToMicrosDown(value),
    detail: {
      quotes,
      problem: undefined,
      waitingSince: undefined,
      stagesReported: 0,
      delayReported: false,
      sourceTxHash: undefined,
      sourceAmount: input.amount,
      sponsoredGasUsd: gas.sponsored ? gas.usd : undefined,
      sponsoredBridgeFeeUsd: bridge.sponsored ? bridge.usd : undefined,
    },
    events: [{ type: 'bridge-started', data }],
  }
}

function rejected(deposit: Deposit, rejection: Rejection, value: Usd = 0n): DepositStep {
  const detail = { problem: { code: rejection.code, message: rejection.message } }
  return {
    status: 'rejected',
    dueAt: null,
    valueMicros: usdToMicrosDown(value),
    detail,
    events: [rejectedEvent(deposit, rejection)],
  }
}

function refused({ config }: DepositDeps, deposit: Deposit, problem: Problem): DepositStep {
  return (problem.code === 'SPONSORSHIP-1' ? delay : failure)(config.deposits, deposit, problem)
}

function problemOrThrow(error: unknown): Problem {
  const known = asBelayError(error)
  if (!known || isWorthWaitingFor(known)) throw error
  return problemOf(known)
}

/** Tries the offers in turn. The link to the intent commits with the intent, so no crash can lead to a second one. */
async function submit(
  deps: DepositDeps,
  deposit: Deposit,
  offers: Offer[],
  value: Usd,
): Promise<DepositStep | undefined> {
  const [operator] = deps.keys.senders
  if (!operator) throw new Error('A worker needs a sender key to sign for deposits.')
  const quotes = offers.map(({ route, output }, rank): DepositQuote => {
    return { intentId: route.id, layer: route.layer, rank, output, outcome: 'skipped', createdAt: Date.now() }
  })
  const history = (): DepositQuote[] => [...deposit.detail.quotes, ...quotes].slice(-quotesKept)
  for (const [rank, offer] of offers.entries()) {
    const [quote, origin] = [quotes[rank] as DepositQuote, offer.route.origins[0] as OriginPlan]
    try {
      // The rest would be stranded, since a deposit gets one intent.
      if (!isWholeOf(deposit, sum(origin.inputs.map(({ amount }) => amount))))
        throw new BelayError('insufficient-liquidity', 'The route takes only a part of the deposit.')
      quote.outcome = 'attempted'
      const { deposits } = deploymentOn(requireChain(deps.chains, origin.chainId), offer.route.contractVersion)
      const signature = await deposits.signOrder(operator, orderOf(offer.route, origin), evmAddress(origin.arbiter))
      const signatures = { origins: [signature], authorizations: [] }
      const step = started(deposit, offer, value, history())
      await deps.intake.accept(
        offer.route,
        { by: 'permit', signatures },
        { alongside: async (tx) => void (await applyStep(tx, deposit, step)) },
      )
      return undefined
    } catch (error) {
      Object.assign(quote, { outcome: 'failed', problem: problemOrThrow(error), completedAt: Date.now() })
    }
  }
  const step = refused(deps, deposit, quotes[0]?.problem as Problem)
  return { ...step, detail: { ...step.detail, quotes: history() } }
}

/** Takes a due deposit as far as an intent. It gives the step to commit, or nothing once the intent is on disk. */
export async function startDeposit(deps: DepositDeps, deposit: Deposit): Promise<DepositStep | undefined> {
  try {
    const chain = requireChain(deps.chains, deposit.chainId)
    const { blockNumber, blockHash, valueMicros } = deposit
    if (!blockHash) return await whileOrphaned(deps, chain, deposit)
    if (await isPaused(deps.db)) return later()
    // Its last value serves while it waits, so that waiting reads no price.
    const stillWaiting = valueMicros > 0 && (await untilItsTurn(deps, chain, deposit, usdFromMicros(valueMicros)))
    if (stillWaiting) return stillWaiting
    const account = await requireAccount(deps, deposit.projectId, deposit.account)
    const admission = await admit(deps, { account, chain, token: deposit.token, amount: deposit.amount })
    if (admission.rejection) return rejected(deposit, admission.rejection, admission.value)
    const waiting = await untilItsTurn(deps, chain, deposit, admission.value)
    if (waiting) return waiting
    if (!chain.heads.isFinalAtOnce && !(await chain.heads.isCanonical({ blockNumber, blockHash }))) return later()
    const problems = await Promise.all([missingFunds(deps, chain, deposit), priceProblem(deps, admission)])
    const problem = problems.find((found) => found !== undefined)
    if (problem) return refused(deps, deposit, problem)
    const { remaining: spendable, layer, gasless } = deposit.detail
    return await submit(
      deps,
      deposit,
      await planOffers(deps, admission, { spendable, layer, gasless }),
      admission.value,
    )
  } catch (error) {
    return refused(deps, deposit, problemOrThrow(error))
  }
}
