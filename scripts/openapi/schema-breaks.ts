import type { OpenApiDocument, Schema } from './document.ts'
import { variantsOf } from './variants.ts'

export type Comparison = { side: 'request' | 'response'; released: OpenApiDocument; current: OpenApiDocument }

const lowerBounds = ['minimum', 'exclusiveMinimum', 'minLength', 'minItems', 'minProperties']
const upperBounds = ['maximum', 'exclusiveMaximum', 'maxLength', 'maxItems', 'maxProperties']
/** No one can tell in general whether one of these is wider than another, so any change counts. */
const opaqueRules = ['pattern', 'format', 'multipleOf', 'uniqueItems', 'const']

function includesType(wide: Schema, narrow: Schema): boolean {
  return !wide.type || wide.type === narrow.type || (wide.type === 'number' && narrow.type === 'integer')
}

function narrowedRules(before: Schema, after: Schema): string[] {
  const tightens = (rule: string, sign: number): boolean =>
    Boolean(after[rule] || after[rule] === 0) &&
    (before[rule] === undefined || sign * Number(after[rule]) > sign * Number(before[rule]))
  return [
    ...lowerBounds.filter((rule) => tightens(rule, 1)),
    ...upperBounds.filter((rule) => tightens(rule, -1)),
    ...opaqueRules.filter((rule) => after[rule] !== undefined && after[rule] !== before[rule]),
    ...(after.enum && !before.enum ? ['enum'] : []),
    ...(after.additionalProperties === false && before.additionalProperties !== false ? ['additionalProperties'] : []),
  ]
}

/** Clients read a response by its form, such as a chain id's, and not by its bounds. */
function changedForms(before: Schema, after: Schema): string[] {
  return ['pattern', 'format', 'const'].filter((rule) => before[rule] !== undefined && before[rule] !== after[rule])
}

function fieldBreaks(before: Schema, after: Schema, at: string, comparison: Comparison): string[] {
  const [required, requiredBefore] = [after.required ?? [], before.required ?? []]
  const presence =
    comparison.side === 'request'
      ? required.filter((name) => !requiredBefore.includes(name)).map((name) => `${at}.${name} is newly required`)
      : requiredBefore
          .filter((name) => after.properties?.[name] && !required.includes(name))
          .map((name) => `${at}.${name} became optional`)
  const fields = Object.entries(before.properties ?? {}).flatMap(([name, field]) => {
    const now = after.properties?.[name]
    return now ? schemaBreaks(field, now, `${at}.${name}`, comparison) : [`${at}.${name} was removed`]
  })
  const members = (['items', 'additionalProperties'] as const).flatMap((key) => {
    const [was, now] = [before[key], after[key]].map((member) => (typeof member === 'object' ? member : undefined))
    return was || now ? schemaBreaks(was ?? {}, now ?? {}, `${at}[]`, comparison) : []
  })
  return [...presence, ...fields, ...members]
}

function variantBreaks(before: Schema, after: Schema, at: string, comparison: Comparison): string[] {
  const isRequest = comparison.side === 'request'
  const lostValues = after.enum ? (before.enum ?? []).filter((value) => !after.enum?.includes(value)) : []
  return [
    ...(isRequest ? narrowedRules(before, after) : []).map((rule) => `${at} has a narrower ${rule}`),
    ...(isRequest ? [] : changedForms(before, after)).map((rule) => `${at} has another ${rule}`),
    ...lostValues.map((value) => `${at} lost the value ${JSON.stringify(value)}`),
    ...fieldBreaks(before, after, at, comparison),
  ]
}

/** How a schema's change would break a client written for the released one. Additions break none. */
export function schemaBreaks(released: Schema, current: Schema, at: string, comparison: Comparison): string[] {
  const before = variantsOf(released, comparison.released)
  const after = variantsOf(current, comparison.current)
  const isRequest = comparison.side === 'request'
  const fits = (was: Schema, now: Schema): boolean => (isRequest ? includesType(now, was) : includesType(was, now))
  const retyped = isRequest
    ? before
        .filter((was) => !after.some((now) => fits(was, now)))
        .map((was) => `${at} no longer takes ${was.type ?? 'any type'}`)
    : after
        .filter((now) => !before.some((was) => fits(was, now)))
        .map((now) => `${at} may now be ${now.type ?? 'any type'}`)
  const changed = before.flatMap((was) => {
    const attempts = after.filter((now) => fits(was, now)).map((now) => variantBreaks(was, now, at, comparison))
    return attempts.sort((a, b) => a.length - b.length)[0] ?? []
  })
  return [...retyped, ...changed]
}
