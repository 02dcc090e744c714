import { createHash } from 'node:crypto'

/** A seeded stream. Each user names its own, so that one's timing does not change what another draws. */
export function randomStream(seed: number, name: string) {
  let drawn = 0
  const fraction = () => createHash('sha256').update(`${seed}/${name}/${drawn++}`).digest().readUInt32BE() / 2 ** 32
  const between = (least: number, most: number) => least + Math.floor(fraction() * (most - least + 1))
  return {
    between,
    chance: (probability: number) => fraction() < probability,
    pick: <Item>(items: readonly Item[]) => items[between(0, items.length - 1)],
    shuffled: <Item>(items: readonly Item[]) =>
      items
        .map((item) => ({ item, place: fraction() }))
        .sort((a, b) => a.place - b.place)
        .map(({ item }) => item),
  }
}

export type Random = ReturnType<typeof randomStream>
