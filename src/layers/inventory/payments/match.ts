import type { Hex } from 'viem'
import type { EventLog } from '../../../domain/action.ts'
import type { Deployment } from '../../../protocol/deployment.ts'
import type { Reader } from '../../../store/database.ts'
import { findPayment } from '../../../store/payments.ts'

/**
 * The waiting quote that an `opened` log pays, and with how much. The fill id covers all of an order but its inputs.
 * An escrow in any other token is left to its payer, as sending that back would run code of the payer's choosing.
 */
export async function quotePaidBy(
  db: Reader,
  deployment: Deployment,
  log: EventLog,
): Promise<{ fillId: Hex; amount: bigint; isNew: boolean } | undefined> {
  const { chain, version } = deployment
  const { fillId, solver, inputs } = deployment.recordIn(log)
  const [input] = inputs
  if (solver !== chain.contracts.treasury || !input || inputs.length > 1) return undefined
  const payment = await findPayment(db, fillId)
  if (payment?.chainId !== chain.id || payment.contractVersion !== version) return undefined
  if (payment.route.origins[0]?.inputs[0]?.token !== input.token) return undefined
  return { fillId, amount: input.amount, isNew: payment.paid === null }
}
