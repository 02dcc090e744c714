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

const formatKey = '$format'

/** Takes an object from one format to the next. The first of a list reads format 1. */
export type Upgrade = (value: Record<string, unknown>) => Record<string, unknown>

/** Format 1 goes unmarked. A later one is for objects only, and its number is their last key. */
export function toStoredJson(value: unknown, upgrades: readonly Upgrade[]): string {
  const tagged = tagBigints(value)
  if (upgrades.length > 0) Object.assign(tagged as object, { [formatKey]: upgrades.length + 1 })
  return JSON.stringify(tagged)
}

/** Reads a value in today's format. `name` says what it is, for the error when a newer Belay wrote it. */
export function fromStoredJson<Value>(text: string, name: string, upgrades: readonly Upgrade[] = []): Value {
  let value = revive(JSON.parse(text)) as Record<string, unknown> | null
  if (value === null) return value as Value
  const format = (value[formatKey] ?? 1) as number
  const newest = upgrades.length + 1
  if (format > newest)
    throw new Error(`The stored ${name} has format ${format}, and this Belay reads up to format ${newest}. Upgrade it.`)
  if (format > 1) delete value[formatKey]
  for (let next = format - 1; next < upgrades.length; next++) value = (upgrades[next] as Upgrade)(value)
  return value as Value
}
