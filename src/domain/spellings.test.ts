import { expect, test } from 'vitest'
import { canonicalToken, evmAddress, evmTxHash, nativeToken } from './address.ts'
import { evmChainId, parseChainId } from './chain-id.ts'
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

test('code for EVM chains refuses the values of another family by name', () => {
  expect(parseChainId('mvx:1')).toBeUndefined()
  expect(() => evmChainId('mvx:1')).toThrow('mvx:1 is not an EVM chain')
  expect(() => evmAddress('USDC-c76f1f')).toThrow('USDC-c76f1f is not an EVM address')
  expect(() => evmTxHash('ab'.repeat(32))).toThrow('not the hash of an EVM transaction')
})
