import { Ajv } from 'ajv'
import addFormats from 'ajv-formats'
import { type OpenApiDocument, operationsOf, type Schema } from '../openapi/document.ts'

/** OpenAPI 3.0 has `nullable` and boolean bounds, which JSON Schema spells otherwise. */
function toJsonSchema(node: unknown): unknown {
  if (Array.isArray(node)) return node.map(toJsonSchema)
  if (typeof node !== 'object' || node === null) return node
  const schema = Object.fromEntries(Object.entries(node).map(([key, value]) => [key, toJsonSchema(value)]))
  for (const [exclusive, bound] of [
    ['exclusiveMinimum', 'minimum'],
    ['exclusiveMaximum', 'maximum'],
  ]) {
    if (schema[exclusive] === true) schema[exclusive] = schema[bound]
    if (schema[exclusive] === false) delete schema[exclusive]
  }
  if (typeof schema.nullable !== 'boolean') return schema
  const { nullable, ...rest } = schema
  return nullable ? { anyOf: [rest, { type: 'null' }] } : rest
}

export type Spec = {
  operations: string[]
  /** Undefined if the spec does not list the status, and otherwise what is wrong with the body. */
  check(operation: string, status: number, body: unknown): string[] | undefined
}

/** Gives a function that lists where a value breaks one of the document's schemas. */
export function schemaChecker(document: OpenApiDocument): (schema: Schema, value: unknown) => string[] {
  const ajv = new Ajv({ strict: false, allErrors: true, logger: false })
  addFormats.default(ajv)
  const components = toJsonSchema(document.components)
  const compiled = new Map<Schema, ReturnType<typeof ajv.compile>>()
  return (schema, value) => {
    const validate = compiled.get(schema) ?? ajv.compile({ allOf: [toJsonSchema(schema)], components })
    compiled.set(schema, validate)
    if (validate(value)) return []
    return [...new Set(validate.errors?.map((error) => `${error.instancePath || '/'} ${error.message}`))]
  }
}

export function readSpec(document: OpenApiDocument): Spec {
  const operations = operationsOf(document)
  const check = schemaChecker(document)
  return {
    operations: [...operations.keys()],
    check(operation, status, body) {
      const response = operations.get(operation)?.responses[status]
      const schema = response?.content?.['application/json']?.schema
      return response && (schema ? check(schema, body) : [])
    },
  }
}
