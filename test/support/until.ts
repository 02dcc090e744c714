import { setTimeout as sleep } from 'node:timers/promises'

/** Polls until the condition gives something truthy, and returns that. It also works outside vitest. */
export async function until<Value>(condition: () => Value | Promise<Value>, what = 'a condition', timeoutMs = 60_000) {
  const deadline = Date.now() + timeoutMs
  for (let pauseMs = 2; ; pauseMs = Math.min(50, pauseMs * 2)) {
    const value = await condition()
    if (value) return value
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${what}`)
    await sleep(pauseMs)
  }
}
