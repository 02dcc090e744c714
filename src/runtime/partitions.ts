/** A shared job's rows fall into this many partitions. Stored rows name them, so the number and the hash never change. */
export const partitionCount = 64

export const allPartitions: readonly number[] = Array.from({ length: partitionCount }, (_, partition) => partition)

export function partitionOf(key: string): number {
  let hash = 0
  for (let at = 0; at < key.length; at++) hash = (hash * 31 + key.charCodeAt(at)) % 1_000_003
  return hash % partitionCount
}

/** The partitions of one job that this worker holds. */
export class Share {
  /** When each was taken, in Unix milliseconds. A change replaces the map. */
  held: ReadonlyMap<number, number> = new Map()
  onChange: (() => void) | undefined

  constructor(partitions: readonly number[]) {
    this.hold(partitions)
  }

  hold(partitions: readonly number[]): void {
    const { held } = this
    if (partitions.length === held.size && partitions.every((partition) => held.has(partition))) return
    this.held = new Map(partitions.map((partition) => [partition, held.get(partition) ?? Date.now()]))
    this.onChange?.()
  }
}
