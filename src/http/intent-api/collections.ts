import { z } from 'zod'

function overLimit(most: number): string {
  return `It has too many entries: the limit is ${most}.`
}

export function listOf<Item>(item: z.ZodType<Item>, most: number): z.ZodType<Item[]> {
  return z.array(item).max(most, overLimit(most))
}

/** A query parameter that is repeated, separated by commas, or both. */
export function queryList<Item>(item: z.ZodType<Item>, most: number): z.ZodType<Item[]> {
  const split = (given: unknown): string[] => [given].flat().flatMap((part) => String(part).split(',').filter(Boolean))
  return z.preprocess((given) => (given === undefined ? given : split(given)), listOf(item, most))
}

/** An object read as pairs. Two spellings of one key are refused, as either choice would drop a value. */
export function entriesOf<Key, Value>(
  key: z.ZodType<Key>,
  value: z.ZodType<Value>,
  most: number,
): z.ZodType<[Key, Value][]> {
  return z
    .record(z.string(), value)
    .transform((record, context) => {
      const entries = new Map<Key, Value>()
      const given = Object.entries(record)
      if (given.length > most) context.addIssue({ code: 'custom', message: overLimit(most) })
      for (const [text, entry] of given.slice(0, most)) {
        const parsed = key.safeParse(text)
        if (parsed.success && !entries.has(parsed.data)) entries.set(parsed.data, entry)
        else
          context.addIssue({
            code: 'custom',
            path: [text],
            message: parsed.error?.issues[0]?.message ?? 'It is listed twice.',
          })
      }
      return [...entries]
    })
    .meta({ maxProperties: most })
}

/** A union of values of different JSON types, whose errors name the inner field at fault and not the whole union. */
export function eitherShape<First, Second>(
  first: z.ZodType<First>,
  second: z.ZodType<Second>,
  expected: string,
): z.ZodType<First | Second> {
  const nameInnerField = (_value: unknown, { issues }: z.RefinementCtx): void => {
    const [issue] = issues
    if (issue?.code !== 'invalid_union' || issue.path?.length) return
    const inner = issue.errors?.find((branch) =>
      branch.every(({ code, path }) => code !== 'invalid_type' || path.length > 0),
    )
    if (inner)
      issues.splice(
        0,
        1,
        ...inner.map(({ path, message }) => ({ code: 'custom' as const, input: issue.input, path, message })),
      )
  }
  return z.union([first, second], { error: `Expected ${expected}.` }).superRefine(nameInnerField, { when: () => true })
}
