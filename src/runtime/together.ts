import { setImmediate as nextTurn } from 'node:timers/promises'

/**
 * Does the work once for all who ask of the same owner in one turn of the event loop. A caller only joins work that has
 * not begun, so an answer is never older than its question.
 */
export function together<Owner extends object, Item, Result>(
  work: (owner: Owner, items: Item[]) => Promise<Result>,
): (owner: Owner, item: Item) => Promise<Result> {
  const waiting = new WeakMap<Owner, { items: Item[]; result: Promise<Result> }>()
  return (owner, item) => {
    const joined = waiting.get(owner)
    joined?.items.push(item)
    if (joined) return joined.result
    const items = [item]
    const result = nextTurn().then(() => {
      waiting.delete(owner)
      return work(owner, items)
    })
    waiting.set(owner, { items, result })
    return result
  }
}
