import type { Hex } from 'viem'
import { readHoldings } from '../chain/evm/balances.ts'
import { type Chains, requireChain } from '../chain/evm/chain.ts'
import { simulate } from '../chain/evm/treasury.ts'
import type { NewAction } from '../domain/action.ts'
import { BelayError } from '../domain/errors.ts'
import { type Gate, refusalAt } from '../domain/gate.ts'
import type { Funding, Intent } from '../domain/intent.ts'
import type { Signatures } from '../domain/request.ts'
import { type Balance, reservationsOf } from '../domain/reservation.ts'
import type { Route } from '../domain/route.ts'
import { asSubmit } from '../runtime/priority.ts'
import type { Database, Write } from '../store/database.ts'
import { acceptIntent } from '../store/intent-steps.ts'
import { findIntent, intentExists } from '../store/intents.ts'
import { findQuote } from '../store/quotes.ts'
import { findShortfall } from '../store/reservations.ts'
import type { TradeCaps } from '../store/trade-caps.ts'
import { approvalError, shortfallError, signatureError, simulationError } from './refusals.ts'
import { type Opening, type Settlers, settlerFor } from './settler.ts'
import { blamePermit, splitSignatures, withSetupCalls } from './setup-messages.ts'
import { normaliseSignatures, requiredAuthorizations, withCurrentSetup } from './signatures.ts'
import { withSignerGas } from './signer-gas.ts'

type Deps = { db: Database; chains: Chains; settlers: Settlers; gates: readonly Gate[]; tradeCaps: TradeCaps }

export type Submission = {
  projectId: string
  /** The id of a stored quote. */
  id: string
  signatures: Signatures
  /** Make every check, and reserve and execute nothing. */
  dryRun?: boolean
  /** Throws if what the client echoed differs from the quote. It runs on a repeated submit too. */
  checkEcho?(route: Route): void
}

export type AcceptOptions = { dryRun?: boolean; alongside?: Write }

/** The one way in. Whatever surface an intent comes from, it passes these checks. */
export class Intake {
  private readonly deps: Deps

  constructor(deps: Deps) {
    this.deps = deps
  }

  /** Resolves once the intent is on disk. Submitting it again resolves too, and changes nothing. */
  async submit(submission: Submission): Promise<Route> {
    const { db, chains } = this.deps
    const { projectId, id, dryRun } = submission
    const [quote, earlier] = await Promise.all([findQuote(db, projectId, id, Date.now()), findIntent(db, id)])
    if (earlier?.route.projectId === projectId) return confirmRepeat(earlier, submission)
    if (!quote)
      throw new BelayError('not-found', `No quote has the id ${id}. It may have expired: ask for a new one.`, {
        field: 'intentId',
      })
    submission.checkEcho?.(quote)
    const { signed, orders } = splitSignatures(quote, submission.signatures)
    const { signatures, deployment } = normaliseSignatures(quote, orders)
    const authorizations = await requiredAuthorizations(quote, signatures.authorizations)
    const funding = { by: 'permit', signatures: { ...signatures, authorizations } } as const
    const { route, countUnpaid } = await asSubmit(async () => {
      const measured = await withSignerGas(
        chains,
        await withCurrentSetup(chains, quote, deployment),
        funding.signatures,
      )
      return { ...measured, route: await withSetupCalls(this.deps, measured.route, signed, authorizations) }
    })
    const result = await this.accept(route, funding, { dryRun, alongside: countUnpaid })
    const rival = result === 'duplicate' ? await findIntent(db, id) : undefined
    return rival ? confirmRepeat(rival, submission) : route
  }

  /** Checks a route against the chains and stores it as an intent. `alongside` commits with it, unless it is a duplicate. */
  async accept(route: Route, funding: Funding, options: AcceptOptions = {}): Promise<'accepted' | 'duplicate'> {
    const { db, settlers } = this.deps
    const opening = settlerFor(settlers, route.layer).opening(route, funding)
    try {
      const balances = await asSubmit(() => this.check(route, opening, options))
      if (options.dryRun) return 'accepted'
      const result = await acceptIntent(db, {
        route,
        funding,
        balances,
        actions: opening.claims,
        tradeCaps: this.deps.tradeCaps,
        alongside: options.alongside,
      })
      if (typeof result !== 'string') throw shortfallError(route, result)
      return result
    } catch (error) {
      // A twin request that got in first has used the nonce or the funds, and that is no reason to refuse this one.
      if (await intentExists(db, route.id)) return 'duplicate'
      throw error
    }
  }

  /** Simulates the real calls, so a signature is judged by Permit2 itself. */
  private async check(route: Route, opening: Opening, { dryRun }: AcceptOptions): Promise<Balance[]> {
    const { db, chains, gates } = this.deps
    const wanted = reservationsOf(route)
    const [balances, failures, refusal] = await Promise.all([
      readHoldings(chains, wanted),
      this.simulateAll([...opening.claims, ...opening.simulatedOnly]),
      refusalAt(gates, route),
    ])
    if (refusal) throw refusal
    const failure = failures[0]
    if (!failure && !dryRun) return balances

    const isClaim = failure?.action.kind === 'claim'
    const badSignature = failure && signatureError(route, failure.action.chainId, failure.reason, isClaim)
    if (badSignature) throw badSignature
    const shortfall = await findShortfall(db, wanted, balances)
    if (shortfall) throw shortfallError(route, shortfall)
    if (!failure) return balances
    const chain = requireChain(chains, failure.action.chainId)
    const unapproved = await approvalError(chain, route, failure.reason)
    throw unapproved ? blamePermit(route, unapproved) : simulationError(route, chain.id, failure.reason, isClaim)
  }

  /** The actions that would fail, in the order given. Those on one chain run in turn, as they will. */
  private async simulateAll(actions: NewAction[]): Promise<{ action: NewAction; reason: Hex }[]> {
    const runs = [...new Set(actions.map((action) => action.chainId))].map(async (chainId) => {
      const onChain = actions.filter((action) => action.chainId === chainId)
      const results = await simulate(requireChain(this.deps.chains, chainId), onChain)
      return onChain.flatMap((action, index) =>
        results[index]?.ok ? [] : [{ action, reason: results[index]?.reason ?? '0x' }],
      )
    })
    return (await Promise.all(runs)).flat().sort((a, b) => actions.indexOf(a.action) - actions.indexOf(b.action))
  }
}

function confirmRepeat({ route, funding }: Intent, submission: Submission): Route {
  submission.checkEcho?.(route)
  const orders = submission.signatures.origins.slice(-route.origins.length)
  const { origins } = normaliseSignatures(route, { ...submission.signatures, origins: orders }).signatures
  if (funding.by === 'permit' && origins.every((signature, index) => signature === funding.signatures.origins[index]))
    return route
  throw new BelayError('conflict', `Intent ${route.id} was already submitted with other signatures.`, {
    field: 'signatures.origin',
  })
}
