import { type Address, type Hex, pad, toEventSelector } from 'viem'
import { blockOlderThan } from '../../chain/evm/block-time.ts'
import type { Chain } from '../../chain/evm/chain.ts'
import { isActionRun } from '../../chain/evm/contracts.ts'
import { type ChainLog, toChainLog } from '../../chain/evm/logs.ts'
import { outcomesIn } from '../../chain/evm/outcomes.ts'
import { minedReceipt } from '../../chain/evm/receipts.ts'
import { chainUnavailable } from '../../chain/evm/rpc/errors.ts'
import type { Outcome } from '../../domain/action.ts'
import { usdToMicrosDown } from '../../domain/money.ts'
import type { Project } from '../../domain/project.ts'
import { ownersInTransaction } from '../../store/actions.ts'
import { numberedWithdrawals } from '../../store/app-fees.ts'
import type { Reader } from '../../store/database.ts'
import { isKnownPayment } from '../../store/payouts.ts'
import { listProjects } from '../../store/projects.ts'
import { unpaidNumbers } from './numbers.ts'
import { arePaid, type Paid, paymentIdOf, transferIn, valueInMicros, withdrawalIdOf } from './payment.ts'
import type { Payout } from './record-payout.ts'

const transferTopic = toEventSelector('Transfer(address,address,uint256)')

/** The action that made a transfer, if it did nothing else. A fill to the same address logs more. */
async function loneTransfer(chain: Chain, log: ChainLog): Promise<{ id: Hex; outcome: Outcome } | undefined> {
  const receipt = await minedReceipt(chain, log.txHash)
  if (!receipt) throw chainUnavailable(chain.id)
  const next = receipt.logs.map(toChainLog).find(({ logIndex }) => logIndex === log.logIndex + 1)
  const id = next && isActionRun(next, chain.contracts) ? next.topics[1] : undefined
  const outcome = id && outcomesIn(receipt, chain.contracts, [{ id, keepLogs: true }]).get(id)
  return id && outcome?.logs?.length === 1 ? { id, outcome } : undefined
}

/** A withdrawal takes the whole balance, so of projects that share an address it was the one with the nearest. */
async function payeeOf(db: Reader, chain: Chain, paid: Paid): Promise<Project | undefined> {
  const value = (await valueInMicros(chain, paid)) ?? 0
  const distance = (project: Project): number => Math.abs(usdToMicrosDown(project.appFeesWithdrawable) - value)
  return (await listProjects(db))
    .filter(({ payoutAddress }) => payoutAddress === paid.payoutAddress)
    .sort((a, b) => distance(a) - distance(b))[0]
}

async function isNumbered(db: Reader, { payoutAddress }: Paid, paymentId: Hex): Promise<boolean> {
  for (const { id } of (await listProjects(db)).filter((project) => project.payoutAddress === payoutAddress)) {
    const numbers = unpaidNumbers(await numberedWithdrawals(db, id))
    if (numbers.some((number) => paymentIdOf(withdrawalIdOf(id, number)) === paymentId)) return true
  }
  return false
}

export type LonePayment = Omit<Payout, 'projectId' | 'id' | 'number'>

/** Unknown actions in the shape of a payout: one transfer of a dollar token, marked as done. Without `to`, to anyone. */
export async function* lonePayments(
  db: Reader,
  chain: Chain,
  sinceMs: number,
  to?: Address[],
  leastHead = 0,
): AsyncGenerator<LonePayment> {
  const { treasury } = chain.contracts
  const tokens = chain.config.tokens.filter((token) => token.stable).map((token) => token.address)
  if (to?.length === 0 || tokens.length === 0) return
  const filter = { address: tokens, topics: [transferTopic, pad(treasury), to?.map((payee) => pad(payee)) ?? null] }
  const head = await chain.heads.refresh()
  if (head.number < leastHead) throw chainUnavailable(chain.id)
  for (const log of await chain.logs.between(filter, await blockOlderThan(chain, sinceMs), head.number)) {
    // This spares a receipt for every fill that the database knows.
    if (!to && (await ownersInTransaction(db, log.txHash)).length > 0) continue
    const action = await loneTransfer(chain, log)
    const paid = transferIn([log], treasury)
    if (!action || !paid || (await isKnownPayment(db, action.id))) continue
    // The owner's own withdrawals are not marked.
    const [isMarked] = await arePaid(chain, [{ treasury, id: action.id }], log.blockNumber)
    if (isMarked) yield { ...paid, chain, paymentId: action.id, outcome: action.outcome }
  }
}

/** Withdrawals once had random ids, so only the address tells whose such a payment was. */
export async function payoutOf(db: Reader, payment: LonePayment): Promise<Payout | undefined> {
  const { chain, paymentId } = payment
  const project = !(await isNumbered(db, payment, paymentId)) && (await payeeOf(db, chain, payment))
  return project ? { ...payment, projectId: project.id, id: BigInt(paymentId).toString(), number: null } : undefined
}
