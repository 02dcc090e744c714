import type { z } from 'zod'
import { formatPath } from '../domain/text.ts'
import { type Problem, readDocument, type Variables } from './document.ts'
import { jsonSchemaOf, keysAt } from './json-schema.ts'
import { didYouMean } from './suggest.ts'

const mostProblemsShown = 20

function problemsOf(schema: z.ZodType, issue: z.core.$ZodIssue, parent: PropertyKey[] = []): Problem[] {
  const path = [...parent, ...issue.path]
  if (issue.code === 'unrecognized_keys') {
    const known = keysAt(jsonSchemaOf(schema), path)
    return issue.keys.map((key) => ({ path: [...path, key], message: `is not a setting.${didYouMean(key, known)}` }))
  }
  if (issue.code !== 'invalid_union') return [{ path, message: issue.message }]
  // The choice that got past the value's type is the one that was meant.
  const meant = issue.errors.find((issues) => issues.some((inner) => inner.path.length > 0))
  if (meant) return meant.flatMap((inner) => problemsOf(schema, inner, path))
  return [{ path, message: issue.errors.flatMap((issues) => issues[0]?.message ?? []).join(', or ') || issue.message }]
}

function refusal(name: string, problems: Problem[]): Error {
  // A key this long is no misspelling, and may be a secret pasted in the wrong place.
  const shown = (key: PropertyKey): PropertyKey => (typeof key === 'string' && key.length > 31 ? '…' : key)
  const lines = problems
    .slice(0, mostProblemsShown)
    .map(({ path, message }) => `  ${path.length > 0 ? `${formatPath(path.map(shown))}: ` : ''}${message}`)
  if (problems.length > lines.length) lines.push(`  and ${problems.length - lines.length} more`)
  return new Error([`${name} is not valid:`, ...lines].join('\n'))
}

/** A variable always gives text, so text is taken for the number or boolean that it spells where one is expected. */
function retype(document: unknown, issue: z.core.$ZodIssue): void {
  const key = issue.path.at(-1)
  if (issue.code !== 'invalid_type' || !['number', 'boolean'].includes(issue.expected) || key === undefined) return
  type Parent = Record<PropertyKey, unknown> | undefined
  const parent = issue.path.slice(0, -1).reduce((node: Parent, step) => node?.[step] as Parent, document as Parent)
  const text = parent?.[key]
  if (parent && typeof text === 'string' && /^((0|[1-9]\d*)(\.\d+)?|true|false)$/.test(text))
    parent[key] = JSON.parse(text)
}

/** Throws one error that names the path of each wrong key, and never a value. */
export function parseConfig<Schema extends z.ZodType>(
  schema: Schema,
  file: { name: string; text: string },
  variables: Variables,
): z.output<Schema> {
  const { value, problems } = readDocument(file.text, variables)
  if (problems.length > 0) throw refusal(file.name, problems)
  for (const issue of schema.safeParse(value).error?.issues ?? []) retype(value, issue)
  const result = schema.safeParse(value, { error: (issue) => (issue.input === undefined ? 'is missing' : undefined) })
  if (result.success) return result.data
  throw refusal(
    file.name,
    result.error.issues.flatMap((issue) => problemsOf(schema, issue)),
  )
}
