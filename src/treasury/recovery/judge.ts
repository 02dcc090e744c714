import type { Hex } from 'viem'
import type { Chain, Chains } from '../../chain/evm/chain.ts'
import { isFinalBlock } from '../../chain/evm/receipts.ts'
import { earliestBlock, findEvent } from '../../engine/legs.ts'
import type { Deployment } from '../../protocol/deployment.ts'
import { deploymentOn } from '../../protocol/deployments.ts'
import type { LostEscrow, Survey } from './survey.ts'

/** What has become of an escrow, or should. `foreign` is none of the treasury's business, and `stuck` needs the operator. */
export type Verdict =
  | { state: 'released' | 'refunded' | 'to-refund' | 'foreign' }
  | { state: 'to-release'; destinationChainId: number; txHash: Hex }
  | { state: 'waiting'; reason: string; destination: Chain; fillExpiry: bigint }
  | { state: 'confirming' | 'stuck'; reason: string }

/** Only a fill by the escrow's own version pays it. */
function fillerFor({ deployment }: LostEscrow, destination: Chain): Deployment {
  return deploymentOn(destination, deployment.version)
}

async function judgeFilled(destination: Chain, escrow: LostEscrow): Promise<Verdict> {
  const opening = escrow.isOurs && (await escrow.chain.heads.blockAt(escrow.log.blockNumber))
  const filter = fillerFor(escrow, destination).filterFor('filled', escrow.claim.fillId)
  const log = await findEvent(
    destination,
    filter,
    opening ? await earliestBlock(destination, opening.timestamp * 1000) : 0,
  )
  if (!(await isFinalBlock(destination, log))) return { state: 'confirming', reason: 'Its fill is not final yet.' }
  return { state: 'to-release', destinationChainId: destination.id, txHash: log.txHash }
}

/** A forgotten fill may still wait in a pool. Only the filler's own deadline rules it out. */
async function judgeUnfilled(destination: Chain, escrow: LostEscrow, fillExpiry: bigint): Promise<Verdict> {
  const head = await destination.heads.refresh()
  const final = await destination.heads.finalBlock()
  if (!final || final.timestamp < fillExpiry) {
    const deadline = new Date(Number(fillExpiry) * 1000).toISOString()
    return {
      state: 'waiting',
      destination,
      fillExpiry,
      reason: `It is refunded once chain ${destination.id} has a final block after ${deadline}.`,
    }
  }
  // Read at that head, so that a node which lags fails instead of answering no.
  if (
    !(await fillerFor(escrow, destination).isFilled(escrow.claim.fillId, BigInt(Math.max(head.number, final.number))))
  )
    return { state: 'to-refund' }
  return { state: 'confirming', reason: 'Its fill has just appeared.' }
}

/** A payer's own deposit is owed only if the treasury filled it, and has no earlier escrow for that fill on this chain. */
function isOwed(escrow: LostEscrow, { escrows, fills }: Survey): boolean {
  const { fillId } = escrow.claim
  const rivals = escrows.filter(({ deployment, claim }) => deployment === escrow.deployment && claim.fillId === fillId)
  const isFilled = fills.some(({ id, deployment }) => id === fillId && deployment.version === escrow.deployment.version)
  return isFilled && rivals[0] === escrow && !rivals.some(({ isOurs }) => isOurs)
}

async function judgeOpen(chains: Chains, escrow: LostEscrow, survey: Survey): Promise<Verdict> {
  const { claim, order, isOurs } = escrow
  if (!isOurs && !isOwed(escrow, survey)) return { state: 'foreign' }
  const target = order?.mandate.target
  const destination = target ? chains.get(Number(target.targetChain)) : undefined
  for (const chain of target ? [destination ?? []].flat() : chains.values())
    if (await fillerFor(escrow, chain).isFilled(claim.fillId)) return judgeFilled(chain, escrow)
  if (!target) return { state: 'stuck', reason: 'Its destination cannot be told from its opening.' }
  if (!destination)
    return { state: 'stuck', reason: `Its destination, chain ${target.targetChain}, is not in the config.` }
  return judgeUnfilled(destination, escrow, target.fillExpiry)
}

/** It sends nothing. It throws if a chain that matters cannot be read. */
export async function judge(chains: Chains, escrow: LostEscrow, survey: Survey): Promise<Verdict> {
  const status = await escrow.deployment.escrowStatus(escrow.id)
  if (status === 'released' || status === 'refunded') return { state: status }
  const verdict = await judgeOpen(chains, escrow, survey)
  const isDue = verdict.state === 'to-release' || verdict.state === 'to-refund'
  if (isDue && (status === 'none' || !(await isFinalBlock(escrow.chain, escrow.log))))
    return { state: 'confirming', reason: 'Its opening is not final yet.' }
  return verdict
}
