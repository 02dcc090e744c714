import { afterAll, vi } from 'vitest'

// A worker runs one file after another, so that it loads viem and the other packages once. These lines keep the files
// independent: each gets our own modules afresh, and leaves no mock behind.
vi.resetModules()

// Hono's server puts classes of its own in their place.
const { Request, Response } = globalThis

afterAll(() => {
  vi.useRealTimers()
  vi.restoreAllMocks()
  vi.unstubAllGlobals()
  vi.unstubAllEnvs()
  Object.defineProperties(globalThis, { Request: { value: Request }, Response: { value: Response } })
})

// The pool's idle nodes would keep this worker alive after vitest itself was killed.
globalThis[Symbol.for('belay.endsWithVitest')] ??= process.once('disconnect', () =>
  process.kill(process.pid, 'SIGKILL'),
)
