import type { Deposit } from '../../domain/deposit.ts'
import { type BelayError, hasCode } from '../../domain/errors.ts'

const sharedForMs = 5000

function laneOf({ projectId, chainId, token, targetChainId, targetToken }: Deposit): string {
  return [projectId, chainId, token, targetChainId, targetToken].join(':')
}

/** One deposit finds out whether a lane is still closed, and the others that wait for it take its answer. */
export class Holdups {
  private readonly latest = new Map<string, { depositId: string; refusal: BelayError; until: number }>()

  note(deposit: Deposit, refusal: BelayError): void {
    if (hasCode(refusal, 'lane-closed', 'no-price'))
      this.latest.set(laneOf(deposit), { depositId: deposit.id, refusal, until: Date.now() + sharedForMs })
  }

  /** The deposit got through, so the lane is open. */
  clear(deposit: Deposit): void {
    this.latest.delete(laneOf(deposit))
  }

  of(deposit: Deposit): BelayError | undefined {
    const known = this.latest.get(laneOf(deposit))
    const applies = known && known.depositId !== deposit.id && deposit.detail.waitingSince && Date.now() < known.until
    return applies ? known.refusal : undefined
  }
}
