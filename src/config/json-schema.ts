import { z } from 'zod'

export type JsonSchema = z.core.JSONSchema.BaseSchema

/** The schema of what a person writes, before defaults and transforms. */
export function jsonSchemaOf(schema: z.ZodType): JsonSchema {
  return z.toJSONSchema(schema, { io: 'input', target: 'draft-7', unrepresentable: 'any' })
}

/** The keys that the object at a path may have. */
export function keysAt(schema: JsonSchema | undefined, path: readonly PropertyKey[]): string[] {
  if (typeof schema !== 'object') return []
  const choices = schema.anyOf ?? schema.oneOf
  if (choices) return choices.flatMap((choice) => keysAt(choice, path))
  const [step, ...rest] = path
  if (step === undefined) return Object.keys(schema.properties ?? {})
  const inner = typeof step === 'number' ? schema.items : schema.properties?.[String(step)]
  return keysAt(inner as JsonSchema | undefined, rest)
}
