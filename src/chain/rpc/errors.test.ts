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
