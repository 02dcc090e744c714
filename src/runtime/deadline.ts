/** Rejects with `onTimeout()` if the work takes longer. The signal tells the work that nobody waits for it any more. */
export function withDeadline<Result>(
  ms: number,
  work: (signal: AbortSignal) => Promise<Result>,
  onTimeout: () => Error,
): Promise<Result> {
  const late = new AbortController()
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => {
      reject(onTimeout())
      late.abort()
    }, ms)
    work(late.signal)
      .then(resolve, reject)
      .finally(() => clearTimeout(timer))
  })
}
