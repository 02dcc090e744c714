import { randomInt } from 'node:crypto'
import { formatTransaction, type Hex, serializeTransaction } from 'viem'
import { lower } from '../../../domain/address.ts'
import type { Attempt, LiveTransaction, NonceSlot } from '../../../domain/transaction.ts'
import { recordAdopted } from '../../../store/adoption.ts'
import { liveTransactions } from '../../../store/transactions.ts'
import type { Chain } from '../chain.ts'
import { chainUnavailable } from '../rpc/errors.ts'
import type { Run } from '../runs.ts'
import type { SenderContext } from './attempts.ts'

/** Rebuilds the signed bytes, so that they can be broadcast again if a reorg drops them. */
async function readSigned(chain: Chain, hash: Hex): Promise<{ slot: NonceSlot; attempt: Attempt }> {
  const reply = await chain.rpc.request('eth_getTransactionByHash', [hash])
  if (!reply) throw chainUnavailable(chain.id)
  const { input: data, from, gasPrice = 0n, ...fields } = formatTransaction(reply)
  const { maxFeePerGas = gasPrice, maxPriorityFeePerGas = gasPrice } = fields
  const raw = serializeTransaction({ ...fields, data, ...(fields.maxFeePerGas ? {} : { gasPrice }) } as never)
  return {
    slot: { chainId: chain.id, sender: lower(from), nonce: fields.nonce },
    attempt: { hash, raw, maxFeePerGas, maxPriorityFeePerGas, void: false, signedAt: Date.now() },
  }
}

/** Of each action's runs, the one that succeeded or else the last, by transaction. */
function decisiveRuns(runs: readonly Run[]): Map<Hex, Run[]> {
  const byAction = new Map<Hex, Run>()
  for (const run of runs) if (!byAction.get(run.id)?.ok) byAction.set(run.id, run)
  const byHash = new Map<Hex, Run[]>()
  for (const run of byAction.values()) byHash.set(run.txHash, [...(byHash.get(run.txHash) ?? []), run])
  return byHash
}

/**
 * Takes over the transactions in which unsettled actions have run. From there they are followed like any other, through
 * reorgs to finality. Says whether there was one that the database lacked.
 */
export async function adoptRuns({ chain, db, log, keys }: SenderContext, runs: readonly Run[]): Promise<boolean> {
  let adoptedAny = false
  for (const [txHash, [first, ...others]] of decisiveRuns(runs)) {
    if (!first) continue
    const ids = new Set([first, ...others].map(({ id }) => id))
    const live = await liveTransactions(db, chain.id)
    const known = live.find(({ attempts }) => attempts.some(({ hash }) => hash === txHash))
    if ([...ids].every((id) => known?.actions.some((action) => action.id === id))) continue
    for (const { id } of known?.actions ?? []) ids.add(id)

    const { slot, attempt } = await readSigned(chain, txHash)
    const isDisplaced = ({ sender, nonce, actions }: LiveTransaction): boolean =>
      (sender === slot.sender && nonce === slot.nonce) || actions.some(({ id }) => ids.has(id))
    const adopted: LiveTransaction = {
      ...slot,
      actions: [...ids].map((id) => ({ id, keepLogs: true })),
      attempts: [attempt],
      signedAtBlock: first.blockNumber,
      inclusion: undefined,
      version: randomInt(2 ** 47),
    }
    await recordAdopted(db, adopted, live.filter(isDisplaced))
    keys.noteMined(slot.sender, slot.nonce + 1)
    log.warn({ chainId: chain.id, txHash }, 'Adopted a transaction that the database did not know')
    adoptedAny = true
  }
  return adoptedAny
}
