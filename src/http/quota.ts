import type { BelayError } from '../domain/errors.ts'

/** How much of something each holder, such as a project, has in use in this process. */
export class Quota {
  private readonly held = new Map<string, number>()
  private total = 0
  private readonly most: { each: number; total?: number }
  private readonly refusal: (exceeded: 'each' | 'total') => BelayError

  constructor(most: { each: number; total?: number }, refusal: (exceeded: 'each' | 'total') => BelayError) {
    this.most = most
    this.refusal = refusal
  }

  /** Throws if it does not fit. Returns the function that gives it back, to be called once. */
  take(holder: string, amount = 1): () => void {
    if ((this.held.get(holder) ?? 0) + amount > this.most.each) throw this.refusal('each')
    if (this.total + amount > (this.most.total ?? Infinity)) throw this.refusal('total')
    this.add(holder, amount)
    return () => this.add(holder, -amount)
  }

  private add(holder: string, amount: number): void {
    const held = (this.held.get(holder) ?? 0) + amount
    if (held === 0) this.held.delete(holder)
    else this.held.set(holder, held)
    this.total += amount
  }
}
