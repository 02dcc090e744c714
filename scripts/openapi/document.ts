// The parts of an OpenAPI document that the checks read.

export type Schema = {
  $ref?: string
  type?: string | string[]
  nullable?: boolean
  enum?: unknown[]
  anyOf?: Schema[]
  oneOf?: Schema[]
  allOf?: Schema[]
  properties?: Record<string, Schema>
  required?: string[]
  additionalProperties?: Schema | boolean
  items?: Schema
  [keyword: string]: unknown
}

export type Content = Record<string, { schema?: Schema; example?: unknown; examples?: unknown }>
export type Parameter = { name: string; in: string; required?: boolean; schema?: Schema }

export type OperationObject = {
  operationId?: string
  security?: Record<string, unknown>[]
  parameters?: Parameter[]
  requestBody?: { required?: boolean; content: Content }
  responses: Record<string, { content?: Content }>
}

export type OpenApiDocument = {
  paths: Record<string, Record<string, OperationObject>>
  security?: Record<string, unknown>[]
  components?: { schemas?: Record<string, Schema> }
}

const methods = ['get', 'post', 'put', 'patch', 'delete']

/** By names such as `GET /intents/{id}`. */
export function operationsOf(document: OpenApiDocument): Map<string, OperationObject> {
  return new Map(
    Object.entries(document.paths).flatMap(([path, item]) =>
      methods
        .filter((method) => item[method])
        .map((method) => [`${method.toUpperCase()} ${path}`, item[method]] as const),
    ),
  )
}
