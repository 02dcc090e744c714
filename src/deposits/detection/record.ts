import type { Chain } from '../../chain/chain.ts'
import type { Deposit } from '../../domain/deposit.ts'
import type { Transaction } from '../../store/database.ts'
import { applyStep, type DepositStep, insertDeposit } from '../../store/deposits/steps.ts'
import { depositsAbove, findByTransfer, unspentDeposits } from '../../store/deposits/work.ts'
import { receivedEvent } from '../events.ts'
import { type Arrival, newDeposit } from '../new-deposit.ts'
import type { Found } from './arrivals.ts'

/** A transaction that is mined again may move another amount. One that failed or was given up on goes on. */
function minedAgain(known: Deposit, arrival: Arrival): DepositStep {
  const { blockNumber, blockHash, amount } = arrival
  if (known.isSpam || known.awaits || known.spentAtBlock !== null) return { blockNumber, blockHash }
  const remaining = amount === known.amount ? known.detail.remaining : amount
  const step = { ...arrival, detail: { remaining } }
  if (!['pending', 'ignored', 'failed'].includes(known.status)) return step
  return { ...step, status: 'pending', dueAt: Date.now(), detail: { remaining, problem: undefined } }
}

/** The gasless deposit that this transfer carries out, whoever sent the transaction. */
async function awaitedPull(tx: Transaction, chain: Chain, arrival: Arrival): Promise<Deposit | undefined> {
  const { account, sender, token, amount, blockNumber } = arrival
  const open = await unspentDeposits(tx, { chainId: chain.id, accounts: [account], blockNumber })
  return open.find((it) => it.awaits === 'pull' && it.sender === sender && it.token === token && it.amount === amount)
}

/** Recording an arrival again changes nothing but its block. */
export async function recordArrival(tx: Transaction, chain: Chain, { account, arrival }: Found): Promise<void> {
  const known = await findByTransfer(tx, chain.id, arrival.transferKey)
  if (known) {
    if (known.blockHash !== arrival.blockHash) await applyStep(tx, known, minedAgain(known, arrival))
    return
  }
  const deposit = newDeposit(chain, account, arrival)
  const events = deposit.isSpam ? [] : [receivedEvent(deposit)]
  const pull = deposit.isSpam ? undefined : await awaitedPull(tx, chain, arrival)
  if (pull) await applyStep(tx, pull, { ...arrival, awaits: null, dueAt: Date.now(), events })
  else await insertDeposit(tx, deposit, events)
}

/** After a reorg, no deposit above the fork counts as on chain until a scan finds it again. */
export async function orphanAbove(tx: Transaction, chainId: number, fork: number): Promise<void> {
  for (const deposit of await depositsAbove(tx, chainId, fork))
    if (deposit.blockHash) await applyStep(tx, deposit, { blockHash: null })
}
