import { withPriority } from '../../../runtime/priority.ts'
/** Keeps each owner's last reading, so that callers who can use one of some age share it. A failure is not kept. */
export class Recent<Owner extends object, Value> {
  private readonly readings = new WeakMap<Owner, { at: number; value: Promise<Value> }>()

  get(owner: Owner, maxAgeMs: number, read: () => Promise<Value>): Promise<Value> {
    const last = this.readings.get(owner)
    if (last && Date.now() - last.at < maxAgeMs) return last.value
    const reading = { at: Date.now(), value: read() }
    this.readings.set(owner, reading)
    reading.value.catch(() => this.readings.get(owner) === reading && this.readings.delete(owner))
    return reading.value
  }
}

const usableMs = 60_000

/** Keeps a price that moves slowly. Once it is no longer fresh, the next is read off the caller's path. */
export class SlowPrice<Owner extends object, Value> {
  private readonly freshMs: number
  private readonly reading = new Recent<Owner, Value>()
  private readonly known = new WeakMap<Owner, { at: number; value: Value }>()

  constructor(freshMs: number) {
    this.freshMs = freshMs
  }

  async get(owner: Owner, read: () => Promise<Value>): Promise<Value> {
    const next = this.reading.get(owner, this.freshMs, async () => {
      const value = await withPriority('settlement', read)
      this.known.set(owner, { at: Date.now(), value })
      return value
    })
    const last = this.known.get(owner)
    return last && Date.now() - last.at < usableMs ? last.value : next
  }
}
