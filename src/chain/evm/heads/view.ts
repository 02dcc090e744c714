import type { Hex } from 'viem'

export type Head = { number: number; hash: Hex; parentHash: Hex; timestamp: number; baseFee: bigint }
export type BlockId = { blockNumber: number; blockHash: Hex }

export type RawHead = {
  number: Hex | null
  hash: Hex | null
  parentHash: Hex
  timestamp: Hex
  baseFeePerGas?: Hex | null
  transactions?: readonly unknown[]
}

export function toHead(raw: RawHead | null | undefined): Head | undefined {
  if (!raw?.number || !raw.hash) return undefined
  const { hash, parentHash } = raw
  return {
    number: Number(raw.number),
    hash,
    parentHash,
    timestamp: Number(raw.timestamp),
    baseFee: BigInt(raw.baseFeePerGas ?? 0),
  }
}

const mostLinked = 4096

/** A chain's recent blocks, as of its newest head. */
export class BlockView {
  private readonly read: (number: number) => Promise<Head | undefined>
  /** The head and the blocks that parent hashes lead to from it, oldest first. */
  private readonly linked = new Map<number, Hex>()
  private readonly reads = new Map<number, Promise<Head | undefined>>()
  private top = 0

  constructor(read: (number: number) => Promise<Head | undefined>) {
    this.read = read
  }

  moveTo({ number, hash, parentHash }: Head): void {
    this.reads.clear()
    if (this.linked.get(number - 1) !== parentHash) {
      this.linked.clear()
      this.linked.set(number - 1, parentHash)
    } else for (let above = this.top; above >= number; above--) this.linked.delete(above)
    this.linked.set(number, hash).delete(number - mostLinked)
    this.top = number
  }

  /** What the head itself proves, at no cost. */
  linkedHash(number: number): Hex | undefined {
    return this.linked.get(number)
  }

  async hashAt(number: number): Promise<Hex | undefined> {
    return this.linked.get(number) ?? (await this.blockAt(number))?.hash
  }

  /** Read once for each head, however many ask. */
  blockAt(number: number): Promise<Head | undefined> {
    const known = this.reads.get(number)
    if (known) return known
    const reading = this.read(number)
    this.reads.set(number, reading)
    const forget = (): boolean => this.reads.get(number) === reading && this.reads.delete(number)
    // Above the head a block can change while the head stays.
    reading.then((block) => (block && number <= this.top) || forget(), forget)
    return reading
  }
}
