import type { Hex } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { isFinalBlock } from '../../chain/evm/receipts.ts'
import { chainUnavailable } from '../../chain/evm/rpc/errors.ts'
import type { Outcome } from '../../domain/action.ts'
import { BelayError } from '../../domain/errors.ts'
import { isFinal } from '../../domain/intent.ts'
import { usdToMicrosDown } from '../../domain/money.ts'
import { refuseIfWithdrawing } from '../../store/app-fees.ts'
import type { Database, Reader } from '../../store/database.ts'
import { type IntentFilter, intentPages } from '../../store/intent-pages.ts'
import { recordFoundPayout } from '../../store/payouts.ts'
import { findProject } from '../../store/projects.ts'
import { type Paid, valueInMicros } from './payment.ts'

/** A withdrawal that the treasury paid and the database lacks. */
export type Payout = Paid & {
  chain: Chain
  projectId: string
  id: string
  number: number | null
  paymentId: Hex
  outcome: Outcome
}

/** The app fees of these intents that are earned or may yet be, in millionths of a dollar. */
async function feesOf(db: Reader, filter: IntentFilter): Promise<number> {
  let total = 0
  // A row that cannot be read must fail this sum, as the project would otherwise be paid the wrong amount.
  for await (const page of intentPages(db, filter))
    for (const { route, progress } of page)
      if (!isFinal(progress.status) || progress.origins.every((origin) => !origin.failed && !origin.refund))
        total += usdToMicrosDown(route.cost.fees.app.usd)
  return total
}

function notYet(cause: string): BelayError {
  const message = `An earlier withdrawal of this project was found on chain, and ${cause}. Try again later.`
  return new BelayError('conflict', message, { context: { reason: 'withdrawal-in-progress' } })
}

/**
 * Takes a payout out of the project's balance. It may have included fees that the database has forgotten too, so it is
 * never set against those of intents that came after it, or after `restoredBy`, whatever the chain's clock says.
 */
export async function recordPayout(db: Database, payout: Payout, restoredBy = Date.now()): Promise<void> {
  const { chain, outcome, ...row } = payout
  const { projectId } = row
  if (!(await isFinalBlock(chain, outcome))) throw notYet('it is not final yet')
  // The balance may yet get back what an open withdrawal holds, and this payout may have been made of it.
  await refuseIfWithdrawing(db, projectId)
  const block = await chain.heads.blockAt(outcome.blockNumber)
  if (!block) throw chainUnavailable(chain.id)
  const after = Math.min(restoredBy, (block.timestamp + 1) * 1000)
  const value = await valueInMicros(chain, payout)

  // In this order, an intent that completes meanwhile can only leave the project with more.
  const stillOpen = await feesOf(db, { projectId, createdBefore: after, statuses: ['PENDING', 'FILLED'] })
  const balance = usdToMicrosDown((await findProject(db, projectId))?.appFeesWithdrawable ?? 0n)
  const later = await feesOf(db, { projectId, createdFrom: after, statuses: ['COMPLETED'] })
  const earlier = Math.max(0, balance - later)
  const valueMicros = value ?? earlier
  if (valueMicros > earlier && stillOpen > 0) throw notYet('it may hold the fees of intents that are still open')

  const paid = { chainId: chain.id, treasury: chain.contracts.treasury, txHash: outcome.txHash }
  const found = { ...row, ...paid, valueMicros, createdAt: block.timestamp * 1000 }
  await recordFoundPayout(db, found, Math.min(valueMicros, earlier))
}
