import type { Address, Hex } from 'viem'
import { z } from 'zod'
import { canonicalToken, isAddressText, lower } from '../../domain/address.ts'
import { parseChainId } from '../../domain/chain-id.ts'
import { maxUint256 } from '../../domain/money.ts'
import { limits, type TokenRef } from '../../domain/request.ts'

// Request fields. Each takes every ordinary spelling of a value and gives one. Their `meta` repeats their bounds for
// OpenAPI, where the check for breaking changes can see them.

type Scalar = string | number

const decimalString = { type: 'string', pattern: '^[0-9]{1,78}$' } as const
const chainPattern = '^(eip155:)?[0-9]{1,15}$'

function readAs<Given, Value>(
  base: (params: { error: string }) => z.ZodType<Given>,
  expected: string,
  read: (given: Given) => Value | undefined,
): z.ZodType<Value> {
  const message = `Expected ${expected}.`
  return base({ error: message })
    .transform((given, context) => {
      const value = read(given)
      if (value === undefined) context.addIssue({ code: 'custom', message })
      return value as Value
    })
    .describe(`${expected.charAt(0).toUpperCase()}${expected.slice(1)}.`)
}

export function fromText<Value>(expected: string, read: (text: string) => Value | undefined): z.ZodType<Value> {
  return readAs(z.string, expected, (text: string) => read(text.trim()))
}

function fromScalar<Value>(expected: string, read: (given: Scalar) => Value | undefined): z.ZodType<Value> {
  return readAs((params) => z.union([z.string(), z.number()], params), expected, read)
}

/** A JSON number past 2^53 has already lost digits, so it is refused. */
function parseWhole(given: Scalar, least: bigint, most: bigint): bigint | undefined {
  const isExact = typeof given === 'number' ? Number.isSafeInteger(given) : /^\s*\d{1,78}\s*$/.test(given)
  const value = isExact ? BigInt(given) : undefined
  return value !== undefined && value >= least && value <= most ? value : undefined
}

export const amount = fromScalar('a decimal string of whole base units, above zero and below 2^128', (given) =>
  parseWhole(given, 1n, limits.amount),
).meta(decimalString)
export const uint256 = fromScalar('a decimal string of a whole number from 0 to 2^256 - 1', (given) =>
  parseWhole(given, 0n, maxUint256),
).meta(decimalString)
export const decimalId = fromScalar('an id in decimal digits', (given) =>
  parseWhole(given, 0n, maxUint256)?.toString(),
).meta(decimalString)

export function wholeNumber(least: number, most: number = Number.MAX_SAFE_INTEGER): z.ZodType<number> {
  const range = most === Number.MAX_SAFE_INTEGER ? `${least} or more` : `from ${least} to ${most}`
  return fromScalar(`a whole number, ${range}`, (given) => {
    const value = parseWhole(given, BigInt(least), BigInt(most))
    return value === undefined ? undefined : Number(value)
  }).meta({ type: 'integer', minimum: least, maximum: most })
}

const evmChain = 'the id of an EVM chain, such as 8453 or "eip155:8453" (other kinds of chain are not supported)'
export const chainId = fromScalar(evmChain, parseChainId).meta({ pattern: chainPattern, minimum: 1 })
export const chainIdOrAny = fromScalar(`0 for every chain, or ${evmChain}`, (given) =>
  /^(eip155:)?0$/.test(String(given)) ? 0 : parseChainId(given),
).meta({ pattern: chainPattern, minimum: 0 })

export const address = fromText('an address: 0x and 40 hex digits', (text): Address | undefined =>
  isAddressText(text) ? lower(text) : undefined,
).meta({ pattern: '^0x[0-9a-fA-F]{40}$' })

export function parseToken(text: string): TokenRef | undefined {
  if (isAddressText(text)) return canonicalToken(text)
  return /^(?!0x)[\p{L}\p{N}\p{Sc}_.+-]{1,32}$/iu.test(text) ? text.toUpperCase() : undefined
}

export const token = fromText("a token's address (0x and 40 hex digits) or its symbol", parseToken)

export function bytes(most: number): z.ZodType<Hex> {
  return fromText(`hex of whole bytes, at most ${most} of them`, (text): Hex | undefined => {
    const digits = text.replace(/^0x/i, '')
    const fits = digits.length % 2 === 0 && digits.length <= most * 2
    return fits && /^[\da-f]*$/i.test(digits) ? `0x${digits.toLowerCase()}` : undefined
  }).meta({ pattern: '^(0x)?[0-9a-fA-F]*$', maxLength: 2 + most * 2 })
}

export const word = fromText('0x and at most 64 hex digits', (text): Hex | undefined =>
  /^0x[\da-f]{1,64}$/i.test(text) ? `0x${text.slice(2).toLowerCase().padStart(64, '0')}` : undefined,
).meta({ pattern: '^0x[0-9a-fA-F]{1,64}$' })

/** One of some names, in any case. */
export function oneOf<const Name extends string>(names: readonly Name[]): z.ZodType<Name> {
  const byLowercase = new Map(names.map((name) => [name.toLowerCase(), name]))
  return z.preprocess(
    (given) => (typeof given === 'string' ? (byLowercase.get(given.trim().toLowerCase()) ?? given) : given),
    z.enum(names),
  )
}

export const queryFlag = z.preprocess((given) => z.stringbool().safeParse(given).data ?? given, z.boolean())

/** Many clients write an absent value as null. */
export function optional<Value>(schema: z.ZodType<Value>): z.ZodType<Value | undefined> {
  return schema.nullish().transform((value) => value ?? undefined)
}
