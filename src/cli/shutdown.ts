const patienceMs = 25_000

/**
 * Resolves at the first SIGINT or SIGTERM. Call it before starting anything, so that a signal during the start also
 * ends in a clean stop. If stopping hangs, the process exits anyway: all its work is on disk.
 */
export function shutdownRequested(): Promise<void> {
  return new Promise((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM'] as const)
      process.on(signal, () => {
        setTimeout(() => process.exit(1), patienceMs).unref()
        resolve()
      })
  })
}
