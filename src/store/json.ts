// Walks before writing and after parsing are several times faster than a replacer and a reviver.
const bigintTag = '$bigint'

function tagBigints(value: unknown): unknown {
  if (typeof value === 'bigint') return { [bigintTag]: value.toString() }
  if (typeof value !== 'object' || value === null) return value
  if (Array.isArray(value)) return value.map(tagBigints)
  const tagged: Record<string, unknown> = {}
  for (const key in value) tagged[key] = tagBigints(value[key as keyof object])
  return tagged
}

/** JSON of plain objects and arrays that keeps bigints exact. */
export function toJson(value: unknown): string {
  return JSON.stringify(tagBigints(value))
}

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
