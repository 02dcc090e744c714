import { expect, test } from 'vitest'
import { canonicalToken, nativeToken } from './address.ts'
import { parseChainId } from './chain-id.ts'
import { decodeText } from './text.ts'

test.each([8453, '8453', ' 8453 ', 'eip155:8453', 'EIP155:8453'])('%j is Base', (spelling) => {
  expect(parseChainId(spelling)).toBe(8453)
})

test.each([0, -1, 1.5, '', '1e3', '0x2105', 'eip155:', 'solana:mainnet', null, [8453]])(
  '%j is no chain id',
  (value) => {
    expect(parseChainId(value)).toBeUndefined()
  },
)

test('both addresses of the native coin are one token', () => {
  expect(canonicalToken('0xEeeeeEeeeEeEeeEeEeEeeEEEeeeeEeeeeeeeEEeE')).toBe(nativeToken)
})

test('text reads the same in UTF-8 and UTF-16, with or without a byte-order mark', () => {
  const text = '{"name":"Zürich"}'
  const encodings = [text, `\ufeff${text}`].flatMap((form) => [
    Buffer.from(form),
    Buffer.from(form, 'utf16le'),
    Buffer.from(form, 'utf16le').swap16(),
  ])
  expect(encodings.map(decodeText)).toEqual(encodings.map(() => text))
  expect(decodeText(Buffer.from(text, 'latin1'))).toBeUndefined()
})
