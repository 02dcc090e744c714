import type { Hex } from 'viem'
import { type Chains, requireChain } from '../../../chain/evm/chain.ts'
import type { Config } from '../../../config/schema.ts'
import { evmChainId } from '../../../domain/chain-id.ts'
import { asBelayError, BelayError, hasCode } from '../../../domain/errors.ts'
import { actionIdOf } from '../../../domain/ids.ts'
import { initialProgress, ownerOf } from '../../../domain/intent.ts'
import { requesterOf } from '../../../domain/requester.ts'
import { type Fees, feeKinds, type Route } from '../../../domain/route.ts'
import { missedForGood } from '../../../engine/fill-leg.ts'
import { followerJob } from '../../../engine/follower/follower.ts'
import type { Row } from '../../../engine/follower/kind.ts'
import type { Intake } from '../../../engine/intake.ts'
import { deploymentOn } from '../../../protocol/deployments.ts'
import type { Logger } from '../../../runtime/log.ts'
import type { BackgroundJob } from '../../../runtime/loop.ts'
import type { Database, Write } from '../../../store/database.ts'
import { dropWithBlame } from '../../../store/gas/losses.ts'
import { acceptIntent } from '../../../store/intent-steps.ts'
import { deletePayment, findPayment, foundPayments, foundTopic, type Payment } from '../../../store/payments.ts'
import { emptyFill, fillName } from '../settler/escrow-actions.ts'

type Deps = { db: Database; chains: Chains; config: Pick<Config, 'pricing'>; intake: Intake; log: Logger }

/** `inherited`: it was quoted before this worker took it, so its row may come from a backup. */
type Found = Payment & { inherited: boolean }

/** Names the escrow as it was opened, and needs no inventory, no room to trade and no sponsor. */
function onlyToRefund(route: Route, amount: bigint): Route {
  const { origins, cost } = route
  const fees = Object.fromEntries(feeKinds.map((kind) => [kind, { usd: 0n, sponsored: false }])) as Fees
  return {
    ...route,
    origins: origins.map((origin) => ({ ...origin, inputs: origin.inputs.map((input) => ({ ...input, amount })) })),
    inventory: [],
    tradeUsd: undefined,
    cost: { ...cost, inputs: cost.inputs.map((input) => ({ ...input, amount })), fees, marginUsd: 0n },
  }
}

/** Stores an intent whose fill is dropped from the start. Its refund counts against its payer and its project. */
async function decline(db: Database, route: Route, reason: string, alongside: Write): Promise<unknown> {
  const owner = ownerOf(route.id)
  const drop = { id: actionIdOf(owner, fillName), owner, reason: 'the payment was declined', blame: requesterOf(route) }
  return acceptIntent(db, {
    route,
    funding: { by: 'transaction', declined: true },
    progress: { ...initialProgress(route), awaitingRefund: true, failureReason: reason },
    balances: [],
    actions: [emptyFill(route)],
    async alongside(tx) {
      await dropWithBlame(tx, evmChainId(route.destination.chainId), drop)
      await alongside(tx)
    },
  })
}

function mismatchOf(route: Route, paid: bigint): string | undefined {
  const quoted = route.origins[0]?.inputs[0]?.amount
  if (paid !== quoted) return `The payment was ${paid}, and the quote was for ${quoted}.`
  return Date.now() >= route.expiresAt ? 'The quote had expired when its payment was found.' : undefined
}

/** Turns a payment into an intent, which is filled if a submit would be accepted now, and otherwise refunded. */
async function take({ db, chains, intake }: Deps, { fillId, route, paid, inherited }: Found): Promise<void> {
  if (paid === null) return
  const forget: Write = (tx) => deletePayment(tx, fillId)
  const destination = deploymentOn(requireChain(chains, route.destination.chainId), route.contractVersion)
  // Rows from a backup may not know of the fill. Its escrow must not be refunded, and is left to `belay recover`.
  if (await destination.isFilled(fillId)) return db.write(forget)
  const reason =
    mismatchOf(route, paid) ??
    (await intake.accept(route, { by: 'transaction' }, { alongside: forget }).then(
      () => undefined,
      (error: unknown) => {
        const refusal = asBelayError(error)
        if (!refusal || hasCode(refusal, 'chain-unavailable', 'store-unavailable')) throw error
        return `The payment could not be served. ${refusal.message}`
      },
    ))
  // An earlier run may have accepted it, and that run's fill may be in a pool or in a block that this node lacks.
  const mayBeFilled = reason && inherited && paid === route.origins[0]?.inputs[0]?.amount
  if (mayBeFilled && !(await missedForGood(destination.chain, route)))
    throw new BelayError('conflict', 'The payment is not refunded before its fill deadline is final.')
  if (reason) await decline(db, onlyToRefund(route, paid), reason, forget)
  // A duplicate commits nothing alongside.
  await db.write(forget)
}

export function takePaymentsJob(deps: Deps): BackgroundJob {
  const { db, config, log } = deps
  return followerJob<Row, Found>({
    name: 'payments',
    noun: 'payment',
    log,
    intervalMs: 5000,
    wakeOn: (wake) => [db.listen(foundTopic, wake.list)],
    list: () => foundPayments(db),
    async read({ id }, { heldSince }) {
      const payment = await findPayment(db, id as Hex)
      const quoteMs = config.pricing.quoteTtlSeconds * 1000
      return payment && { ...payment, inherited: payment.route.expiresAt - quoteMs < heldSince }
    },
    advance: async (payment) => ({ commit: () => take(deps, payment) }),
  })
}
