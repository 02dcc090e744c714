/** Deals items out one for each owner in turn, so that no owner's backlog delays another. Each keeps its own order. */
export function inTurns<Item>(items: Iterable<Item>, ownerOf: (item: Item) => unknown): Item[] {
  const counts = new Map<unknown, number>()
  const rounds: Item[][] = []
  for (const item of items) {
    const owner = ownerOf(item)
    const round = counts.get(owner) ?? 0
    counts.set(owner, round + 1)
    rounds[round] ??= []
    rounds[round].push(item)
  }
  return rounds.flat()
}
