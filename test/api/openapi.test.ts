import { readdirSync, readFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { schemaChecker } from '../../scripts/conformance/spec.ts'
import { breakingChanges } from '../../scripts/openapi/breaking.ts'
import { operationsOf } from '../../scripts/openapi/document.ts'
import {
  currentFolder,
  documentNames,
  generate,
  readDocument,
  releasedFolder,
} from '../../scripts/openapi/documents.ts'
import { examples } from '../../scripts/openapi/examples.ts'
import { versions } from '../../src/http/intent-api/versions.ts'

describe.each(documentNames)('%s.json', (name) => {
  const text = generate(name)
  const document = JSON.parse(text)
  // Only the intent API promises an example for every request and reply.
  const isIntentApi = versions.some((version) => version.name === name)

  test('is current (run `npm run openapi` if not)', () => {
    expect(readFileSync(join(currentFolder, `${name}.json`), 'utf8')).toBe(text)
  })

  test('gives every operation its own id, an inline request and examples that fit its schemas', () => {
    const check = schemaChecker(document)
    const operations = [...operationsOf(document)]
    expect(new Set(operations.map(([, operation]) => operation.operationId).filter(Boolean)).size).toBe(
      operations.length,
    )
    for (const [route, { requestBody, parameters, responses }] of operations) {
      expect(JSON.stringify([requestBody, parameters]), route).not.toContain('$ref')
      const successes = Object.entries(responses).filter(([status]) => status.startsWith('2'))
      const contents = [requestBody, ...successes.map(([, response]) => response)].flatMap((part) =>
        Object.values(part?.content ?? {}),
      )
      for (const { schema, example } of contents) {
        if (isIntentApi) expect(example, route).toBeDefined()
        if (example !== undefined) expect(check(schema, example), route).toEqual([])
      }
    }
  })
})

test.each(readdirSync(releasedFolder).map((file) => basename(file, '.json')))('%s keeps what was released', (name) => {
  expect(documentNames).toContain(name)
  expect(breakingChanges(readDocument(releasedFolder, name), JSON.parse(generate(name)))).toEqual([])
})

test('the server takes every example request', () => {
  for (const { name, operations } of versions)
    for (const { id, body } of operations.filter((operation) => operation.body))
      expect(body.safeParse(examples[name][id].request).error, id).toBeUndefined()
})

describe('the check for breaking changes', () => {
  const released = generate('blanc')
  const json = (part) => part.content['application/json'].schema
  const partsOf = (document) => ({
    document,
    quote: document.paths['/quotes'].post,
    request: json(document.paths['/quotes'].post.requestBody),
    route: json(document.paths['/quotes'].post.responses[200]).properties.routes.items,
    status: document.paths['/intents/{id}'].get,
  })
  const breaksOf = (change) => {
    const current = JSON.parse(released)
    change(partsOf(current))
    return breakingChanges(JSON.parse(released), current)
  }
  const set = Object.assign
  const drop = Reflect.deleteProperty

  test.each([
    ['GET /liquidity: it was removed', ({ document }) => drop(document.paths, '/liquidity')],
    ['GET /intents: it was removed', ({ document }) => drop(document.paths['/intents'], 'get')],
    ['operationId changed', ({ quote }) => set(quote, { operationId: 'quote' })],
    ['other credentials', ({ document }) => set(document.paths['/chains'].get, { security: [{ apiKey: [] }] })],
    ['response 200 was removed', ({ quote }) => set(quote, { responses: { 201: quote.responses[200] } })],
    ['lost the type application/json', ({ quote }) => set(quote.responses[200], { content: { 'text/plain': {} } })],
    ['routes[].expiresAt was removed', ({ route }) => drop(route.properties, 'expiresAt')],
    [
      'routes[].intentId was removed',
      ({ route }) => set(route.properties, { id: route.properties.intentId, intentId: undefined }),
    ],
    ['expiresAt may now be string', ({ route }) => set(route.properties.expiresAt, { type: 'string' })],
    ['expiresAt may now be number', ({ route }) => set(route.properties.expiresAt, { type: 'number' })],
    ['expiresAt may now be null', ({ route }) => set(route.properties.expiresAt, { nullable: true })],
    ['intentId became optional', ({ route }) => route.required.shift()],
    ['intentId has another pattern', ({ route }) => set(route.properties.intentId, { pattern: '^0x' })],
    ['lost the value "INVENTORY"', ({ route }) => route.properties.settlementLayer.enum.shift()],
    [
      'response 400.traceId was removed',
      ({ document }) => drop(document.components.schemas.Error.properties, 'traceId'),
    ],
    ['request.recipient is newly required', ({ request }) => request.required.push('recipient')],
    ['request.options was removed', ({ request }) => drop(request.properties, 'options')],
    ['no longer takes number', ({ request }) => set(request.properties, { destinationChainId: { type: 'string' } })],
    ['narrower maxItems', ({ request }) => set(request.properties.tokenRequests, { maxItems: 9 })],
    ['narrower minItems', ({ request }) => set(request.properties.tokenRequests, { minItems: 1 })],
    ['narrower minimum', ({ request }) => set(request.properties.destinationChainId, { minimum: 2 })],
    [
      'narrower pattern',
      ({ request }) => set(request.properties.account.properties.address, { pattern: '^0x[a-f]+$' }),
    ],
    ['narrower enum', ({ request }) => set(request.properties.account.properties.address, { enum: ['0x'] })],
    ['lost the value "EOA"', ({ request }) => request.properties.account.properties.accountType.enum.shift()],
    ['narrower additionalProperties', ({ request }) => set(request, { additionalProperties: false })],
    ['a body is newly required', ({ status, quote }) => set(status, { requestBody: quote.requestBody })],
    [
      'parameter key is newly required',
      ({ status }) => status.parameters.push({ in: 'query', name: 'key', required: true }),
    ],
    [
      'parameter full was removed',
      ({ status }) => set(status, { parameters: status.parameters.filter(({ name }) => name !== 'full') }),
    ],
    [
      'wait has a narrower maximum',
      ({ status }) => set(status.parameters.find(({ name }) => name === 'wait').schema, { maximum: 5 }),
    ],
  ])('finds: %s', (text, change) => {
    expect(breaksOf(change)).toContainEqual(expect.stringContaining(text))
  })

  test.each([
    ['a path', ({ document, quote }) => set(document.paths, { '/more': { post: quote } })],
    ['a status', ({ quote }) => set(quote.responses, { 418: {} })],
    [
      'a response field',
      ({ route }) => set(route.properties, { more: { type: 'string' } }) && route.required.push('more'),
    ],
    ['a response value', ({ route }) => route.properties.settlementLayer.enum.push('MORE')],
    ['a promise of an optional field', ({ route }) => route.required.push('bridgeFill')],
    ['an optional input', ({ request }) => set(request.properties, { more: { type: 'string' } })],
    ['an optional parameter', ({ status }) => status.parameters.push({ in: 'query', name: 'more' })],
    ['a wider limit', ({ request }) => set(request.properties.tokenRequests, { maxItems: 11 })],
    ['an input made optional', ({ request }) => request.required.pop()],
    ['a new description', ({ request }) => set(request, { description: 'Other words.' })],
  ])('lets through %s', (_name, change) => {
    expect(breaksOf(change)).toEqual([])
  })
})
