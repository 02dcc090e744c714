/** The newest block that a URL has shown, read off its replies so that a log query seldom has to ask. */
export class ShownHeight {
  /** It can fall, as one URL is often many nodes. */
  number = 0
  /** For how long its head had not moved when it was last asked. */
  stalledMs = 0
  private head = { number: 0, at: 0 }

  note(method: string, params: unknown, result: unknown): void {
    if (method === 'eth_blockNumber') this.noteHead(Number(result))
    if (method !== 'eth_getBlockByNumber' || !result) return
    const [tag] = params as unknown[]
    const number = Number((result as { number?: string }).number)
    if (tag === 'latest') this.noteHead(number)
    else if (tag !== 'pending' && number > this.number) this.number = number
  }

  private noteHead(shown: number): void {
    const number = Number.isSafeInteger(shown) ? shown : 0
    if (number !== this.head.number) this.head = { number, at: performance.now() }
    this.stalledMs = performance.now() - this.head.at
    this.number = number
  }
}
