import { type Hex, pad, toEventSelector } from 'viem'
import { blockOlderThan } from '../../chain/block-time.ts'
import type { Chain } from '../../chain/chain.ts'
import { type ChainLog, toChainLog } from '../../chain/logs.ts'
import { actionRunTopic, outcomesIn } from '../../chain/outcomes.ts'
import { minedReceipt } from '../../chain/receipts.ts'
import { chainUnavailable } from '../../chain/rpc/errors.ts'
import type { Outcome } from '../../domain/action.ts'
import { usdToMicrosDown } from '../../domain/money.ts'
import type { Project } from '../../domain/project.ts'
import { lastWithdrawalNumber } from '../../store/app-fees.ts'
import type { Reader } from '../../store/database.ts'
import { isKnownPayment } from '../../store/payouts.ts'
import { listProjects } from '../../store/projects.ts'
import { arePaid, numbersAfter, type Paid, paymentIdOf, transferIn, valueInMicros, withdrawalIdOf } from './payment.ts'
import type { Payout } from './record-payout.ts'

const transferTopic = toEventSelector('Transfer(address,address,uint256)')

/** The action that made a transfer, if it did nothing else. A fill to the same address logs more. */
async function loneTransfer(chain: Chain, log: ChainLog): Promise<{ id: Hex; outcome: Outcome } | undefined> {
  const { treasury } = chain.contracts
  const receipt = await minedReceipt(chain, log.txHash)
  if (!receipt) throw chainUnavailable(chain.id)
  const next = receipt.logs.map(toChainLog).find(({ logIndex }) => logIndex === log.logIndex + 1)
  const id = next?.address === treasury && next.topics[0] === actionRunTopic ? next.topics[1] : undefined
  const outcome = id && outcomesIn(receipt, treasury, [{ id, keepLogs: true }]).get(id)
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
    const numbers = numbersAfter(await lastWithdrawalNumber(db, id))
    if (numbers.some((number) => paymentIdOf(withdrawalIdOf(id, number)) === paymentId)) return true
  }
  return false
}

/** Payouts under the random ids that withdrawals once had, told by their shape: one transfer to a payout address, marked as done. */
export async function* payoutsWithRandomIds(db: Reader, chain: Chain, sinceMs: number): AsyncGenerator<Payout> {
  const { treasury } = chain.contracts
  const payees = new Set(
    (await listProjects(db)).flatMap(({ payoutAddress }) => (payoutAddress ? pad(payoutAddress) : [])),
  )
  const tokens = chain.config.tokens.filter((token) => token.stable).map((token) => token.address)
  if (payees.size === 0 || tokens.length === 0) return
  const filter = { address: tokens, topics: [transferTopic, pad(treasury), [...payees]] }
  const head = await chain.heads.refresh()
  for (const log of await chain.logs.between(filter, await blockOlderThan(chain, sinceMs), head.number)) {
    const action = await loneTransfer(chain, log)
    const paid = transferIn([log], treasury)
    if (!action || !paid || (await isKnownPayment(db, action.id))) continue
    if (await isNumbered(db, paid, action.id)) continue
    // The owner's own withdrawals are not marked.
    const [isMarked] = await arePaid(chain, [{ treasury, id: action.id }])
    const project = isMarked && (await payeeOf(db, chain, paid))
    if (!project) continue
    const { id: paymentId, outcome } = action
    yield { ...paid, chain, projectId: project.id, id: BigInt(paymentId).toString(), number: null, paymentId, outcome }
  }
}
