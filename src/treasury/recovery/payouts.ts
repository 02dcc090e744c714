import type { Chains } from '../../chain/evm/chain.ts'
import type { Database } from '../../store/database.ts'
import { listProjects } from '../../store/projects.ts'
import { numberedPayouts } from '../app-fees/forgotten.ts'
import { type LonePayment, lonePayments, payoutOf } from '../app-fees/random-ids.ts'
import { recordPayout } from '../app-fees/record-payout.ts'
import type { PayoutReport } from './report.ts'

type Options = { sinceMs: number; dryRun: boolean; attempt(subject: string, work: () => Promise<void>): Promise<void> }

/** Finds the app fees that were paid out and forgotten, and takes them from their projects' balances. */
export async function recoverPayouts(
  deps: { db: Database; chains: Chains },
  { sinceMs, dryRun, attempt }: Options,
): Promise<PayoutReport[]> {
  const { db, chains } = deps
  const found = new Map<string, PayoutReport>()
  const note = (payment: LonePayment, projectId: string | null): void => {
    const { chain, paymentId, token, amount, payoutAddress: to, outcome } = payment
    const key = `${chain.id} ${paymentId}`
    if (!found.has(key)) found.set(key, { chainId: chain.id, projectId, token, amount, to, txHash: outcome.txHash })
  }

  for (const { id, name } of await listProjects(db))
    await attempt(`The payouts of project ${name}`, async () => {
      for await (const payout of numberedPayouts(deps, id)) {
        note(payout, id)
        if (!dryRun) await recordPayout(db, payout)
      }
    })
  for (const chain of chains.values())
    await attempt(`The payouts on chain ${chain.id}`, async () => {
      for await (const payment of lonePayments(db, chain, sinceMs)) {
        const payout = await payoutOf(db, payment)
        note(payment, payout?.projectId ?? null)
        if (payout && !dryRun) await recordPayout(db, payout)
      }
    })
  return [...found.values()]
}
