import { setImmediate as nextTurn } from 'node:timers/promises'

const mostTurns = 10

async function untilNoneJoins(items: readonly unknown[]): Promise<void> {
  for (let turn = 0, seen = 0; turn < mostTurns && items.length > seen; turn++) {
    seen = items.length
    // The first may end the turn that is under way, before sockets are read again.
    await nextTurn()
    await nextTurn()
  }
}

/**
 * Does the work once for all who ask of the same owner at about the same time, with no timer. A caller only joins work
 * that has not begun, so an answer is never older than its question.
 */
export function batched<Owner extends object, Item, Result>(
  work: (owner: Owner, items: Item[]) => Promise<Result>,
): (owner: Owner, item: Item) => Promise<Result> {
  const waiting = new WeakMap<Owner, { items: Item[]; result: Promise<Result> }>()
  return (owner, item) => {
    const joined = waiting.get(owner)
    joined?.items.push(item)
    if (joined) return joined.result
    const items = [item]
    const result = untilNoneJoins(items).then(() => {
      waiting.delete(owner)
      return work(owner, items)
    })
    waiting.set(owner, { items, result })
    return result
  }
}
