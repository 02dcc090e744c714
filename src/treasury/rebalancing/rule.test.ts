import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { min, sum } from '../../domain/money.ts'
import { leanOf, type Move, type Position, rebalance } from './rule.ts'

const seeded = { seed: 7, numRuns: 300 }
const amount = fc.bigInt(0n, 1000n)
const positions = fc.array(
  fc
    .record({
      chainId: fc.integer({ min: 1, max: 3 }),
      asset: fc.constantFrom('USDC', 'WETH'),
      balance: fc.bigInt(0n, 3000n),
      reserved: fc.oneof(fc.constant(0n), amount),
      incoming: fc.oneof(fc.constant(0n), amount),
      min: amount,
      band: amount,
    })
    .map(
      ({ band, reserved, ...held }): Position => ({ ...held, free: held.balance - reserved, target: held.min + band }),
    ),
  { maxLength: 8 },
)

async function movesFor(held: Position[], carried = (move: Move<Position>) => move.amount) {
  const moves: Move<Position>[] = []
  await rebalance(held, async (move) => {
    if (carried(move) > 0n) moves.push({ ...move, amount: carried(move) })
    return carried(move)
  })
  return moves
}

function afterSending(before: Position[], moves: Move<Position>[]) {
  const total = (end: 'from' | 'to', held: Position) =>
    sum(moves.map((move) => (move[end] === held ? move.amount : 0n)))
  return before.map((held) => ({
    ...held,
    balance: held.balance - total('from', held),
    free: held.free - total('from', held),
    incoming: held.incoming + total('to', held),
  }))
}

describe('the rebalancing rule', () => {
  it('takes only above a target and gives only below a minimum, up to the target, whatever a bridge carries', () =>
    fc.assert(
      fc.asyncProperty(positions, amount, async (before, limit) => {
        const moves = await movesFor(before, (move) => min(move.amount, limit))
        for (const { from, to } of moves) expect(from.asset).toBe(to.asset)
        afterSending(before, moves).forEach((held, index) => {
          const was = before[index]
          if (held.free < was.free) expect(held.free).toBeGreaterThanOrEqual(held.target)
          if (held.incoming === was.incoming) return
          expect(was.balance + was.incoming).toBeLessThan(was.min)
          expect(held.balance + held.incoming).toBeLessThanOrEqual(held.target)
        })
      }),
      seeded,
    ))

  it('leaves nothing short while another has some to spare, and then rests', () =>
    fc.assert(
      fc.asyncProperty(positions, async (before) => {
        const after = afterSending(before, await movesFor(before))
        for (const short of after.filter((held) => held.balance + held.incoming < held.min))
          expect(after.filter((held) => held.asset === short.asset && held.free > held.target)).toEqual([])
        expect(await movesFor(after)).toEqual([])
      }),
      seeded,
    ))

  const at = (chainId: number, free: bigint) => ({
    chainId,
    asset: 'WETH',
    balance: free,
    free,
    incoming: 0n,
    min: 5n,
    target: 10n,
  })
  const summary = (moves: Move<Position>[]) => moves.map(({ from, to, amount }) => [from.chainId, to.chainId, amount])

  it('prefers the same chain, then the fullest that a bridge reaches', async () => {
    const held = [at(1, 0n), at(1, 13n), at(2, 20n), at(3, 90n)]
    expect(summary(await movesFor(held))).toEqual([
      [1, 1, 3n],
      [3, 1, 7n],
    ])
    const withoutThree = await movesFor(held, (move) => (move.from.chainId === 3 ? 0n : move.amount))
    expect(summary(withoutThree)).toEqual([
      [1, 1, 3n],
      [2, 1, 7n],
    ])
  })

  it('does not top up a giver whose reservation has outlived the funds', async () => {
    expect(await movesFor([{ ...at(1, 10n), free: -30n }, at(2, 90n)])).toEqual([])
  })

  it('serves the emptiest first', async () => {
    expect(summary(await movesFor([at(1, 4n), at(2, 1n), at(3, 15n)]))).toEqual([[3, 2, 5n]])
  })
})

describe('the lean of the spread', () => {
  it('is nothing at the target, bounded, and never rises with the stock', () => {
    fc.assert(
      fc.property(fc.bigInt(-500n, 3000n), amount, fc.bigInt(1n, 1000n), (left, more, target) => {
        expect(leanOf(target, target, 20)).toBe(0)
        expect(Math.abs(leanOf(left, target, 20))).toBeLessThanOrEqual(20)
        expect(leanOf(left + more, target, 20)).toBeLessThanOrEqual(leanOf(left, target, 20))
      }),
      seeded,
    )
  })
})
