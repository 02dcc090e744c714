import { expect, test } from 'vitest'
import { faultOfReply, RpcError } from './errors.ts'

test.each([
  [-32603, 'nonce too low', 200, 'rejected'],
  [-32000, 'already known', 500, 'rejected'],
  [3, 'execution reverted: rate limit', 200, 'rejected'],
  [-32602, 'invalid params', 400, 'rejected'],
  [-32005, 'slow down', 200, 'transient'],
  [-32000, 'header not found', 200, 'transient'],
  [-32000, 'project disabled', 403, 'transient'],
  [-32000, 'upstream closed', 502, 'unknown'],
])('code %i, "%s" under HTTP %i is %s', (code, message, status, fault) => {
  expect(faultOfReply(code, message, status)).toBe(fault)
})

test('a refusal is known by its own words, even where the URL shares one of them', () => {
  const text = 'max fee per gas less than block base fee'
  expect(new RpcError('rejected', text.replace('base', '…'), { text }).refusal).toBe('underpriced')
})

test.each([
  [{ status: 429 }, true],
  [{ code: 429, text: 'Your app has exceeded its compute units per second capacity.' }, true],
  [{ code: -32005, text: 'exceeded project rate limit', method: 'eth_getLogs' }, true],
  [{ code: -32012, text: 'credits limited to 6000/sec' }, true],
  [{ code: -32016, text: 'over rate limit' }, true],
  [{ code: -32005, text: 'limit exceeded', method: 'eth_call' }, true],
  [{ code: -32005, text: 'limit exceeded', method: 'eth_getLogs' }, false],
  [{ code: -32005, text: 'query returned more than 10000 results', method: 'eth_getLogs' }, false],
  [{ status: 429, text: 'block range is too wide', method: 'eth_getLogs' }, false],
  [{ code: -32005, text: 'txpool is full', method: 'eth_sendRawTransaction' }, false],
  [{ code: 3, text: 'execution reverted: rate limit' }, false],
])('%o is a rate limit: %s', (reply, isLimit) => {
  expect(new RpcError('transient', '', reply).isLimit).toBe(isLimit)
})

test.each([
  [{ code: -32601, text: 'no' }, 'method'],
  [{ code: -32600, text: 'trace_block is not available on the Free tier' }, 'method'],
  [{ code: -32000, text: 'Method not allowed' }, 'method'],
  [{ status: 403 }, 'permission'],
  [{ code: -32701, text: 'Please specify an address in your request' }, 'log-address'],
  [{ code: -32701, text: 'exceed maximum block range: 50000' }, undefined],
  [{ code: -32000, text: 'missing trie node 12ab (path )' }, 'old-state'],
  [{ code: 3, text: 'execution reverted: method not allowed' }, undefined],
  [{ code: -32000, text: 'header not found' }, undefined],
])('%o lacks %s', (reply, lack) => {
  expect(new RpcError('transient', '', reply).lacks).toBe(lack)
})
