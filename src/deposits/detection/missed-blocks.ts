const mostBlocks = 240
const blocksAtOnce = 10

/**
 * The end of the stretch that the scan last caught up on. The node may have dropped its state by then, so a payment there
 * can be found only by reading the blocks. Each is read at most once, and only when a search asks.
 */
export class MissedBlocks<Item> {
  private readonly read: (from: number, to: number) => Promise<Item[]>
  private readonly pages = new Map<number, Item[]>()
  private from = 0
  private to = -1

  constructor(read: (from: number, to: number) => Promise<Item[]>) {
    this.read = read
  }

  note(from: number, to: number): void {
    this.from = Math.max(from <= this.to + 1 ? Math.min(from, this.from) : from, to - mostBlocks + 1)
    this.to = to
    this.pages.clear()
  }

  /** The pages that reach into the blocks above `after` and up to `through`, newest first. */
  async *within(after: number, through: number): AsyncGenerator<Item[]> {
    for (let end = this.to; end >= this.from && end > after; end -= blocksAtOnce) {
      const start = Math.max(this.from, end - blocksAtOnce + 1)
      if (start > through) continue
      const page = this.pages.get(end) ?? (await this.read(start, end))
      this.pages.set(end, page)
      yield page
    }
  }
}
