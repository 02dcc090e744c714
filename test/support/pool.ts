type Pooled = { stop(): Promise<void> }
type Entry = { key: string; item: Pooled }

/** Enough for the tests that run at once in one file. */
const maxIdle = 10

/** On `globalThis`, because a worker loads our modules afresh for each test file. */
const slot = Symbol.for('belay.pool')
if (process.env.VITEST) globalThis[slot] ??= []
const idle: Entry[] | undefined = globalThis[slot]

/** The chaos command and the benchmark keep nothing: an idle child would stop their process from ending. */
export const hasPool = idle !== undefined

/** Takes an idle item of that key, which is then the caller's alone. */
export function takeIdle<Item extends Pooled>(key: string) {
  const index = idle?.findIndex((entry) => entry.key === key) ?? -1
  return index === -1 ? undefined : (idle.splice(index, 1)[0].item as Item)
}

/** Keeps an item for a later test of this worker. It must end by itself when the worker does. */
export async function giveBack(key: string, item: Pooled) {
  if (!idle) return item.stop()
  idle.push({ key, item })
  if (idle.length > maxIdle) await idle.shift().item.stop()
}
