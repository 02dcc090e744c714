const bigintTag = '$bigint'

/** JSON that keeps bigints exact. */
export function toJson(value: unknown): string {
  return JSON.stringify(value, (_key, item) => (typeof item === 'bigint' ? { [bigintTag]: item.toString() } : item))
}

// A walk after parsing is several times faster than a reviver.
function revive(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value
  const record = value as Record<string, unknown>
  const digits = record[bigintTag]
  if (typeof digits === 'string') return BigInt(digits)
  for (const key in record) if (typeof record[key] === 'object') record[key] = revive(record[key])
  return record
}

export function fromJson<Value>(text: string): Value {
  return revive(JSON.parse(text)) as Value
}
