import type { Hex } from 'viem'
import type { Chain } from '../../../chain/evm/chain.ts'
import type { LogFilter } from '../../../chain/evm/logs.ts'
import type { ChainId } from '../../../domain/chain-id.ts'
import type { ContractVersion } from '../../../domain/contract-version.ts'
import type { Finding } from '../../../engine/audit/finding.ts'
import type { Deployment } from '../../../protocol/deployment.ts'
import { servedOn } from '../../../protocol/deployments.ts'
import { onChainIdsOf } from '../../../protocol/orders.ts'
import { intentsInTransaction } from '../../../store/actions.ts'
import type { Reader } from '../../../store/database.ts'
import { findIntent } from '../../../store/intents.ts'
import { isRecovered } from '../../../store/recovery.ts'
import { quotePaidBy } from '../payments/match.ts'

/** An escrow or a fill that names our treasury, and that no intent has been found for yet. */
export type Stray = { kind: 'escrow' | 'fill'; deployment: Deployment; id: Hex; txHash: Hex }

export function strayKey(chainId: ChainId, version: ContractVersion, id: Hex): string {
  return `${chainId}:${version}:${id}`
}

export function keyOfStray({ deployment, id }: Stray): string {
  return strayKey(deployment.chain.id, deployment.version, id)
}

/** The last block from before a time, by bisection. */
async function blockBefore(chain: Chain, timeMs: number, head: number): Promise<number> {
  let [low, high] = [0, head]
  while (timeMs > 0 && low < high) {
    const middle = Math.ceil((low + high) / 2)
    if (((await chain.heads.blockAt(middle))?.timestamp ?? Number.POSITIVE_INFINITY) < Math.floor(timeMs / 1000))
      low = middle
    else high = middle - 1
  }
  return low
}

async function idsSentIn(db: Reader, version: ContractVersion, txHash: Hex): Promise<Set<Hex>> {
  const idsOf = async (intentId: string): Promise<Hex[]> => {
    const intent = await findIntent(db, intentId)
    return intent?.route.contractVersion === version ? Object.values(onChainIdsOf(intent.route)).flat() : []
  }
  // An intent that cannot be read explains nothing.
  const intents = await Promise.allSettled((await intentsInTransaction(db, txHash)).map(idsOf))
  return new Set(intents.flatMap((ids) => (ids.status === 'fulfilled' ? ids.value : [])))
}

async function straysOf(db: Reader, deployment: Deployment, first: number, head: number): Promise<Stray[]> {
  const { chain, version } = deployment
  const filters: [Stray['kind'], LogFilter][] = [
    ['escrow', deployment.filterFor('opened')],
    ['fill', deployment.ownFills],
  ]
  const strays: Stray[] = []
  let sent: { txHash: Hex; ids: Set<Hex> } | undefined
  for (const [kind, filter] of filters)
    for (let from = first; from <= head; ) {
      const { logs, through } = await chain.logs.next(filter, from, head)
      for (const log of logs) {
        const { txHash } = log
        const id = log.topics[1] as Hex
        if (kind === 'escrow' && deployment.recordIn(log).solver !== chain.contracts.treasury) continue
        if (sent?.txHash !== txHash) sent = { txHash, ids: await idsSentIn(db, version, txHash) }
        if (sent.ids.has(id)) continue
        // A payment by transaction is on chain before its intent is stored.
        if (kind === 'escrow' && (await quotePaidBy(db, deployment, log))) continue
        strays.push({ kind, deployment, id, txHash })
      }
      from = through + 1
    }
  return strays
}

/** Reads a chain's logs a range at a time, and keeps only those that the sender's own records do not explain. */
export async function findStrays(db: Reader, chain: Chain, sinceMs: number): Promise<Stray[]> {
  const head = (await chain.heads.refresh()).number
  const first = await blockBefore(chain, sinceMs, head)
  const strays: Stray[][] = []
  for (const deployment of servedOn(chain)) strays.push(await straysOf(db, deployment, first, head))
  return strays.flat()
}

/** An escrow that went back to its payer harms nobody, and nor does what was recovered or what a reorg has undone. */
export async function judgeStray(db: Reader, { kind, deployment, id, txHash }: Stray): Promise<Finding[]> {
  const { chain } = deployment
  if (await isRecovered(db, chain.id, id)) return []
  const subject = `${kind} ${id} on chain ${chain.id}`
  if (kind === 'fill') {
    const problem = `the treasury paid it in ${txHash}, and it belongs to no intent`
    return (await deployment.isFilled(id)) ? [{ subject, problem }] : []
  }
  const status = await deployment.escrowStatus(id)
  if (status === 'refunded' || status === 'none') return []
  return [{ subject, problem: `it was opened in ${txHash}, is ${status}, and belongs to no intent` }]
}
