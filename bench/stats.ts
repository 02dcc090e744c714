export function percentile(samples: readonly number[], share: number): number {
  return (
    samples.toSorted((a, b) => a - b)[Math.min(samples.length - 1, Math.floor(samples.length * share))] ?? Number.NaN
  )
}

export function median(samples: readonly number[]): number {
  return percentile(samples, 0.5)
}

export async function millisecondsOf(work: () => unknown): Promise<number> {
  const startedAt = performance.now()
  await work()
  return performance.now() - startedAt
}

/** One after the other, after `warmUps` results that are thrown away. */
export async function repeat<Result>(
  count: number,
  warmUps: number,
  work: (index: number) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = []
  for (let index = 0; index < warmUps + count; index++) results.push(await work(index))
  return results.slice(warmUps)
}
