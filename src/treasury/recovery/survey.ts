import type { Hex } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { isActionRun } from '../../chain/evm/contracts.ts'
import { type ChainLog, toChainLog } from '../../chain/evm/logs.ts'
import { minedReceipt } from '../../chain/evm/receipts.ts'
import { chainUnavailable } from '../../chain/evm/rpc/errors.ts'
import { isFinal } from '../../domain/intent.ts'
import type { EscrowRecord, Order } from '../../domain/order.ts'
import { keyOfStray, type Stray, strayKey } from '../../layers/inventory/audit/strays.ts'
import type { Deployment } from '../../protocol/deployment.ts'
import { onChainIdsOf } from '../../protocol/orders.ts'
import type { Reader } from '../../store/database.ts'
import { intentPages } from '../../store/intent-pages.ts'
import { isRecovered } from '../../store/recovery.ts'

type Found = { chain: Chain; deployment: Deployment; id: Hex; log: ChainLog }

/** Anyone can open an escrow that names the treasury. `isOurs` says that a transaction of the treasury did. */
export type LostEscrow = Found & { claim: EscrowRecord; order: Order | undefined; isOurs: boolean }

/** A same-chain fill `isSettled` in its own transaction. */
export type LostFill = Found & { isSettled: boolean }

export type Survey = { escrows: LostEscrow[]; fills: LostFill[] }

const readAtOnce = 10

/** Leaves out what the engine answers for. It no longer looks at an intent that has ended, even if its escrow is open. */
async function withoutIntents(db: Reader, found: readonly Stray[]): Promise<Stray[]> {
  const strays = new Map(found.map((stray) => [keyOfStray(stray), stray]))
  // The engine cannot answer for an intent that it cannot read.
  for await (const page of intentPages(db, {}, { onUnreadable() {} })) {
    for (const { route, progress } of page) {
      const { fillId, escrowIds } = onChainIdsOf(route)
      strays.delete(strayKey(route.destination.chainId, route.contractVersion, fillId))
      for (const [index, id] of escrowIds.entries()) {
        const key = strayKey(route.origins[index]?.chainId ?? 0, route.contractVersion, id)
        const ended = isFinal(progress.status) && strays.get(key)
        if (!ended || (await ended.deployment.escrowStatus(id)) !== 'open') strays.delete(key)
      }
    }
    if (strays.size === 0) break
  }
  return [...strays.values()]
}

async function logsOf({ deployment: { chain }, txHash }: Stray): Promise<ChainLog[]> {
  const receipt = await minedReceipt(chain, txHash)
  if (!receipt) throw chainUnavailable(chain.id)
  return receipt.logs.map(toChainLog)
}

async function readEscrow(stray: Stray): Promise<LostEscrow> {
  const { deployment, id, txHash } = stray
  const { chain } = deployment
  const [logs, transaction] = await Promise.all([
    logsOf(stray),
    chain.rpc.request('eth_getTransactionByHash', [txHash]),
  ])
  const log = logs.find((it) => deployment.isEvent(it, 'opened', id))
  if (!log || !transaction) throw chainUnavailable(chain.id)
  const claim = deployment.recordIn(log)
  const isOurs = logs.some((it) => isActionRun(it, chain.contracts))
  return { chain, deployment, id, log, claim, order: deployment.findOrder(transaction.input, claim.fillId), isOurs }
}

async function readFill(stray: Stray): Promise<LostFill> {
  const { deployment, id } = stray
  const { chain, isEvent } = deployment
  const logs = await logsOf(stray)
  const log = logs.find((it) => isEvent(it, 'filled', id))
  if (!log) throw chainUnavailable(chain.id)
  return { chain, deployment, id, log, isSettled: logs.some((it) => isEvent(it, 'settled', id)) }
}

/** Reads all there is to know of the escrows and fills that neither an intent nor an earlier recovery accounts for. */
export async function survey(db: Reader, strays: readonly Stray[]): Promise<Survey> {
  const found: Survey = { escrows: [], fills: [] }
  const lost = await withoutIntents(db, strays)
  for (let start = 0; start < lost.length; start += readAtOnce) {
    const reads = lost.slice(start, start + readAtOnce).map(async (stray) => {
      const { kind, deployment, id } = stray
      const isOver = async (): Promise<boolean> => kind === 'fill' || (await deployment.escrowStatus(id)) !== 'open'
      if ((await isRecovered(db, deployment.chain.id, id)) && (await isOver())) return
      if (kind === 'fill') found.fills.push(await readFill(stray))
      else found.escrows.push(await readEscrow(stray))
    })
    await Promise.all(reads)
  }
  for (const list of [found.escrows, found.fills])
    list.sort(
      (a, b) => a.chain.id - b.chain.id || a.log.blockNumber - b.log.blockNumber || a.log.logIndex - b.log.logIndex,
    )
  return found
}
