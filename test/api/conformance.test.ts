import { expect, test } from 'vitest'
import { createJudge } from '../../scripts/conformance/judge.ts'
import { readSpec } from '../../scripts/conformance/spec.ts'

const content = (schema) => ({ content: { 'application/json': { schema } } })
const reply = { type: 'object', required: ['kind'], properties: { kind: { enum: ['theirs'] } } }
const spec = readSpec({ paths: { '/thing': { get: { responses: { 200: content(reply), 400: content({}) } } } } })
const scope = { specs: [], operations: ['GET /thing'], reason: 'why' }
const ownKind = { ...scope, kind: 'value', path: 'kind', ours: 'ours', standIn: 'theirs' }
const ownStatus = { ...scope, kind: 'status', status: 422, checkAs: 400 }

test.each([
  ['a conforming server', [], { 200: { kind: 'theirs' }, 400: {} }, []],
  ['listed differences', [ownKind, ownStatus], { 200: { kind: 'ours' }, 422: {} }, []],
  ['an unlisted value', [], { 200: { kind: 'ours' }, 400: {} }, ['/kind must be equal']],
  ['an unlisted status', [], { 200: { kind: 'theirs' }, 422: {} }, ['does not list this status']],
  ['a difference that is gone', [ownKind], { 200: { kind: 'theirs' }, 400: {} }, ['did not occur']],
  ['an operation never called', [], {}, ['no success', 'no error']],
])('the conformance check judges %s', (_name, differences, replies, problems) => {
  const judge = createJudge(spec, differences)
  for (const [status, body] of Object.entries(replies)) judge.see('GET /thing', Number(status), body)
  expect(judge.problems()).toEqual(problems.map((text) => expect.stringContaining(text)))
})
