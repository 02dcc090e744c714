type Scope = {
  specs: string[]
  /** Such as `GET /intents/{id}`. */
  operations: string[]
  reason: string
}

/** A value that the spec does not allow. It is swapped for `standIn`, so that the rest is still checked strictly. */
type ValueDifference = Scope & {
  kind: 'value'
  /** Keys joined by dots, where `*` is any key or index. */
  path: string
  /** What Belay sends. `undefined` is a missing field. */
  ours: unknown
  standIn: unknown
}

/** A status that the spec does not list for the operation. The body is checked against the schema of `checkAs`. */
type StatusDifference = Scope & { kind: 'status'; status: number; checkAs: number }

/** An operation that is not called, or one that has no way to fail. */
type CoverageDifference = Scope & { kind: 'not-served' | 'never-fails' }

export type Difference = ValueDifference | StatusDifference | CoverageDifference

function swap(node: unknown, [key, ...rest]: string[], difference: ValueDifference): unknown {
  if (key === undefined) return node === difference.ours ? difference.standIn : node
  if (typeof node !== 'object' || node === null) return node
  const copy = (Array.isArray(node) ? [...node] : { ...node }) as Record<string, unknown>
  for (const name of key === '*' ? Object.keys(copy) : [key]) {
    const value = swap(copy[name], rest, difference)
    if (value === undefined) delete copy[name]
    else copy[name] = value
  }
  return copy
}

export function withStandIns(body: unknown, differences: readonly Difference[]): unknown {
  return differences.reduce(
    (node, difference) => (difference.kind === 'value' ? swap(node, difference.path.split('.'), difference) : node),
    body,
  )
}
