import { type Content, type OpenApiDocument, type OperationObject, operationsOf, type Parameter } from './document.ts'
import { type Comparison, schemaBreaks } from './schema-breaks.ts'

type Documents = Omit<Comparison, 'side'>

function contentBreaks(before: Content = {}, after: Content = {}, at: string, comparison: Comparison): string[] {
  return Object.entries(before).flatMap(([type, { schema = {} }]) =>
    after[type] ? schemaBreaks(schema, after[type].schema ?? {}, at, comparison) : [`${at} lost the type ${type}`],
  )
}

function parameterBreaks(before: Parameter[] = [], after: Parameter[] = [], comparison: Comparison): string[] {
  const nameOf = (parameter: Parameter): string => `${parameter.in} parameter ${parameter.name}`
  const twinIn = (list: Parameter[], one: Parameter): Parameter | undefined =>
    list.find((other) => nameOf(other) === nameOf(one))
  return [
    ...after
      .filter((now) => now.required && !twinIn(before, now)?.required)
      .map((now) => `${nameOf(now)} is newly required`),
    ...before.flatMap((was) => {
      const now = twinIn(after, was)
      return now
        ? schemaBreaks(was.schema ?? {}, now.schema ?? {}, nameOf(was), comparison)
        : [`${nameOf(was)} was removed`]
    }),
  ]
}

/** Each is the set of schemes that is enough on its own. */
function waysIn(operation: OperationObject, document: OpenApiDocument): string[][] {
  const ways = (operation.security ?? document.security ?? []).map((way) => Object.keys(way))
  return ways.length > 0 ? ways : [[]]
}

function operationBreaks(before: OperationObject, after: OperationObject, documents: Documents): string[] {
  const request: Comparison = { ...documents, side: 'request' }
  const staysOpen = (held: string[]): boolean =>
    waysIn(after, documents.current).some((needed) => needed.every((scheme) => held.includes(scheme)))
  return [
    ...(before.operationId === after.operationId ? [] : ['its operationId changed']),
    ...(waysIn(before, documents.released).every(staysOpen) ? [] : ['it needs other credentials']),
    ...(after.requestBody?.required && !before.requestBody?.required ? ['a body is newly required'] : []),
    ...parameterBreaks(before.parameters, after.parameters, request),
    ...contentBreaks(before.requestBody?.content, after.requestBody?.content, 'request', request),
    ...Object.entries(before.responses).flatMap(([status, { content }]) => {
      const now = after.responses[status]
      if (now) return contentBreaks(content, now.content, `response ${status}`, { ...documents, side: 'response' })
      return status.startsWith('2') ? [`response ${status} was removed`] : []
    }),
  ]
}

/** Every change that would break a client of the released document. */
export function breakingChanges(released: OpenApiDocument, current: OpenApiDocument): string[] {
  const operations = operationsOf(current)
  const breaks = [...operationsOf(released)].flatMap(([name, before]) => {
    const after = operations.get(name)
    return (after ? operationBreaks(before, after, { released, current }) : ['it was removed']).map(
      (text) => `${name}: ${text}`,
    )
  })
  return [...new Set(breaks)]
}
