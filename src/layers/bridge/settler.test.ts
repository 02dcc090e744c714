import { zeroHash } from 'viem'
import { describe, expect, it } from 'vitest'
import type { Progress } from '../../domain/intent.ts'
import type { Done } from '../../engine/legs.ts'
import { progressOf } from './settler.ts'

const evidence = { txHash: zeroHash, blockNumber: 1, timestamp: 1 }
const leg = (final: boolean): Done => ({ state: 'done', evidence, blockHash: zeroHash, final })

function stepsToDelivery(claim: Done, delivery: Done) {
  let progress: Progress = { status: 'PENDING', origins: [{ chainId: 1 }] }
  return [1, 2, 3, 4].map(() => {
    progress = progressOf(progress, 1, claim, { reference: 'guid', stage: 'delivering', state: 'delivered', delivery })
    return `${progress.status} ${progress.bridge?.stage}`
  })
}

describe('the progress of an intent on a bridge', () => {
  it('shows every stage of a transfer that was delivered before it was first seen', () => {
    expect(stepsToDelivery(leg(true), leg(true))).toEqual([
      'PENDING source-confirmed',
      'PENDING inflight',
      'PENDING delivering',
      'COMPLETED delivering',
    ])
  })

  it('is not final while either chain could still undo its part', () => {
    expect(stepsToDelivery(leg(false), leg(true)).at(-1)).toBe('FILLED delivering')
    expect(stepsToDelivery(leg(true), leg(false)).at(-1)).toBe('FILLED delivering')
  })
})
