import type { Hex } from 'viem'
import type { Chains } from '../../chain/evm/chain.ts'
import { describeRevert } from '../../chain/evm/revert.ts'
import { simulate } from '../../chain/evm/treasury.ts'
import { failedForGood } from '../../domain/action.ts'
import type { Attestations } from '../../layers/inventory/attestation/collect.ts'
import { closeEscrow } from '../../layers/inventory/settler/escrow-actions.ts'
import { actionsOf, queueActions } from '../../store/actions.ts'
import type { Database } from '../../store/database.ts'
import { judge, type Verdict } from './judge.ts'
import type { LostEscrow, Survey } from './survey.ts'

export type CloseDeps = { db: Database; chains: Chains; attest: Attestations }
export type Standing = Verdict | { state: 'closing'; reason: string }

const closing: Standing = { state: 'closing', reason: 'Its release or refund is queued, and not mined yet.' }

/** Past the deadline only finality is left to wait for. A chain that makes blocks on demand is asked for one. */
async function awaitDeadline(
  db: Database,
  id: Hex,
  verdict: Extract<Verdict, { state: 'waiting' }>,
): Promise<Standing> {
  const { destination, fillExpiry, reason } = verdict
  const overdueMs = Date.now() - Number(fillExpiry) * 1000
  if (overdueMs < 0) return verdict
  if (overdueMs > 4 * destination.config.blockTimeMs && (destination.heads.last?.timestamp ?? 0) < fillExpiry) {
    const empty = {
      owner: `recovery-block:${id}`,
      kind: 'own' as const,
      name: 'block',
      chainId: destination.id,
      calls: [],
      gas: 30_000n,
    }
    await db.write((tx) => queueActions(tx, [empty]))
  }
  return { state: 'confirming', reason }
}

/**
 * Takes an escrow one step toward its end, through the one sender's queue. `tried` holds those that this run has queued,
 * so that one which fails on chain costs gas once.
 */
export async function advance(
  { db, chains, attest }: CloseDeps,
  escrow: LostEscrow,
  survey: Survey,
  tried: Set<LostEscrow>,
): Promise<Standing> {
  const { chain, deployment, id, claim } = escrow
  const owner = `recovery:${id}`
  const attempts = (await actionsOf(db, owner)).filter(({ chainId }) => chainId === chain.id)
  const last = attempts.at(-1)
  // The server follows it from here, so a wait that runs out is no failure.
  if (last?.state === 'mined' && last.outcome?.ok)
    return { state: 'confirming', reason: 'Its closing is not final yet.' }
  if (last && last.state !== 'final' && last.state !== 'dropped') return closing
  const verdict = await judge(chains, escrow, survey)
  if (verdict.state === 'waiting') return awaitDeadline(db, id, verdict)
  if (verdict.state !== 'to-release' && verdict.state !== 'to-refund') return verdict
  // The node that answered is behind the one that showed the success.
  if (last && !failedForGood(last)) return closing
  if (tried.has(escrow))
    return { state: 'stuck', reason: `Closing it failed: ${describeRevert(last?.outcome?.reason ?? '0x')}` }

  const request = { originChainId: chain.id, contractVersion: deployment.version, fillId: claim.fillId }
  const attestations =
    verdict.state === 'to-release'
      ? await attest.collect(claim, {
          ...request,
          destinationChainId: verdict.destinationChainId,
          txHash: verdict.txHash,
        })
      : undefined
  if (verdict.state === 'to-release' && !attestations)
    return {
      state: 'stuck',
      reason: `Fewer than ${claim.threshold} of its attesters signed: ${claim.attesters.join(', ')}.`,
    }
  const where = { owner, deployment, attempt: attempts.length + 1 }
  const action = closeEscrow(where, claim, attestations)
  const [result] = await simulate(chain, [action])
  if (!result?.ok) {
    if ((await deployment.escrowStatus(id)) !== 'open') return closing
    return { state: 'stuck', reason: `Closing it would fail: ${describeRevert(result?.reason ?? '0x')}` }
  }
  await db.write((tx) => queueActions(tx, [action]))
  tried.add(escrow)
  return closing
}
