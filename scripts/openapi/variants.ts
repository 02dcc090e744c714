import type { OpenApiDocument, Schema } from './document.ts'

function merge(first: Schema, second: Schema): Schema {
  return {
    ...first,
    ...second,
    properties: { ...first.properties, ...second.properties },
    required: [...(first.required ?? []), ...(second.required ?? [])],
  }
}

/** The alternatives that a schema allows, each without references, unions or `nullable`, and of one type at most. */
export function variantsOf(schema: Schema, document: OpenApiDocument): Schema[] {
  const { $ref, anyOf, oneOf, allOf = [], nullable, ...own } = schema
  const target = $ref && document.components?.schemas?.[$ref.split('/').at(-1) ?? '']
  if ($ref && !target) throw new Error(`${$ref} names no schema.`)
  const expand = (inner: Schema): Schema[] => variantsOf(inner, document)
  // In OpenAPI 3.0 a lone `nullable` is how a union lists null.
  if (nullable && Object.keys(schema).length === 1) return [{ type: 'null' }]
  const factors = [
    Array.isArray(own.type) ? own.type.map((type) => ({ ...own, type })) : [own],
    ...(target ? [expand(target)] : []),
    ...allOf.map(expand),
    ...[anyOf, oneOf].flatMap((union) => (union ? [union.flatMap(expand)] : [])),
  ]
  const variants = factors.reduce((sofar, next) => sofar.flatMap((first) => next.map((second) => merge(first, second))))
  return nullable ? [...variants, { type: 'null' }] : variants
}
