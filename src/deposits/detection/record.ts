import type { Chain } from '../../chain/evm/chain.ts'
import { type Arrival, type Departure, type Deposit, type DepositAccount, isStuck } from '../../domain/deposit.ts'
import { allBridges } from '../../layers/all.ts'
import type { Transaction } from '../../store/database.ts'
import { findDepositAccounts } from '../../store/deposits/accounts.ts'
import { dropDeparturesAbove } from '../../store/deposits/departures.ts'
import { eachDeposit } from '../../store/deposits/search.ts'
import { type Announced, applyStep, type DepositStep, insertDeposits } from '../../store/deposits/steps.ts'
import {
  depositsAbove,
  depositsAwaiting,
  findByTransfers,
  foundByBalance,
  isByBalance,
  stuckDeposits,
} from '../../store/deposits/work.ts'
import { couldBeFundsOf, poolOf } from '../custody.ts'
import { receivedEvent } from '../events.ts'
import type { Screen } from './screen.ts'

/** A transaction that is mined again may move another amount. One that failed or was given up on goes on. */
function minedAgain(known: Deposit, arrival: Arrival): DepositStep {
  const { blockNumber, blockHash, amount } = arrival
  if (known.isSpam || known.awaits || known.spentAtBlock !== null) return { blockNumber, blockHash }
  const remaining = amount === known.amount ? known.detail.remaining : amount
  const step = { ...arrival, detail: { remaining } }
  if (!['pending', 'ignored', 'failed'].includes(known.status)) return step
  return {
    ...step,
    status: 'pending',
    dueAt: Date.now(),
    detail: { remaining, problem: undefined, isTraceOnly: undefined },
  }
}

/** A bridge also pays out other people's transfers, and those are deposits. */
async function mayBeBridgeRefund(tx: Transaction, chain: Chain, { account, sender }: Arrival): Promise<boolean> {
  const bridge = allBridges.find(({ refunds }) => refunds && refunds.senderOn(chain) === sender)
  if (!bridge) return false
  for await (const { detail } of eachDeposit(tx, { account, chainId: chain.id }))
    if (detail.quotes.some(({ layer, outcome }) => layer === bridge.name && ['attempted', 'failed'].includes(outcome)))
      return true
  return false
}

/** A deposit found by balance covers every transfer up to its block, and after a reorg the one that brings its funds back. */
function coverOf(chain: Chain, byBalance: Deposit[], arrival: Arrival): Deposit | undefined {
  if (isByBalance(arrival)) return undefined
  const { account, token, amount, blockNumber } = arrival
  const own = byBalance.filter((it) => it.account === account && poolOf(chain, token).includes(it.token))
  const fits = (it: Deposit): boolean =>
    it.awaits || it.spentAtBlock !== null ? amount <= it.amount : amount === it.amount && it.status !== 'ignored'
  return own.find((it) => it.blockHash && blockNumber <= it.blockNumber) ?? own.find((it) => !it.blockHash && fits(it))
}

/** Recording an arrival again changes nothing but its block. The new ones are written together. */
export async function recordArrivals(
  tx: Transaction,
  chain: Chain,
  arrivals: Arrival[],
  screen: Screen,
): Promise<void> {
  const addresses = arrivals.map(({ account }) => account)
  const accounts = await findDepositAccounts(tx, addresses)
  const recorded = await findByTransfers(
    tx,
    chain.id,
    arrivals.map(({ transferKey }) => transferKey),
  )
  const pulls = await depositsAwaiting(tx, 'pull', { chainId: chain.id, accounts: addresses })
  const byBalance = await foundByBalance(tx, chain.id, addresses)
  const fresh: Announced[] = []
  for (const arrival of arrivals) {
    const { account, sender, token, amount } = arrival
    if (await mayBeBridgeRefund(tx, chain, arrival)) continue
    const known = recorded.get(arrival.transferKey)
    if (known) {
      if (known.blockHash !== arrival.blockHash) await applyStep(tx, known, minedAgain(known, arrival))
      continue
    }
    const cover = coverOf(chain, byBalance, arrival)
    if (cover) {
      // It keeps the hash that its events have named.
      const { transferKey, txHash, sender, token } = cover
      const step = minedAgain(cover, { ...arrival, transferKey, txHash, sender, token })
      if (!cover.blockHash) byBalance[byBalance.indexOf(cover)] = await applyStep(tx, cover, step)
      continue
    }
    // The transfer carries out a gasless deposit, whoever sent the transaction.
    const pull = pulls.find(
      (it) => it.account === account && it.sender === sender && it.token === token && it.amount === amount,
    )
    if (pull) {
      pulls.splice(pulls.indexOf(pull), 1)
      const events = [receivedEvent({ ...pull, ...arrival })]
      await applyStep(tx, pull, { ...arrival, awaits: null, dueAt: Date.now(), events })
    } else fresh.push(await screen(tx, accounts.get(account) as DepositAccount, arrival))
  }
  await insertDeposits(tx, fresh)
}

/** Nothing else looks at a failed or rejected deposit, so the processor is asked whether these were its funds. */
export async function wakeDeparted(tx: Transaction, chain: Chain, departures: Departure[]): Promise<void> {
  for (const deposit of await stuckDeposits(
    tx,
    chain.id,
    departures.map(({ account }) => account),
  ))
    if (isStuck(deposit) && departures.some((departure) => couldBeFundsOf(chain, deposit, departure)))
      await applyStep(tx, deposit, { dueAt: Date.now(), detail: { isTraceOnly: true } })
}

/** After a reorg, no deposit above the fork counts as on chain until a scan finds it again. */
export async function orphanAbove(tx: Transaction, chainId: number, fork: number): Promise<void> {
  await dropDeparturesAbove(tx, chainId, fork)
  for (const deposit of await depositsAbove(tx, chainId, fork))
    if (deposit.blockHash) await applyStep(tx, deposit, { blockHash: null })
}
