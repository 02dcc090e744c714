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
