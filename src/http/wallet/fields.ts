import { type Address, concat, type Hex, numberToHex, pad, size } from 'viem'
import { z } from 'zod'
import { canonicalToken, isAddressText, lower } from '../../domain/address.ts'
import { parseChainId } from '../../domain/chain-id.ts'
import { maxUint256 } from '../../domain/money.ts'
import { limits } from '../../domain/request.ts'

/** Null counts as left out. */
export function optional<Schema extends z.ZodType>(schema: Schema): z.ZodType<z.output<Schema> | undefined> {
  return schema.nullish().transform((value) => value ?? undefined) as never
}

export const address = z
  .string()
  .trim()
  .refine(isAddressText, 'expected an address: 0x and 40 hex digits')
  .transform((text) => lower(text as Address))

export const token = address.transform(canonicalToken)

export const bytes = z
  .string()
  .trim()
  .regex(/^0x([0-9a-f]{2})*$/i, 'expected bytes: 0x and an even number of hex digits')
  .transform((text) => lower(text as Hex))

export function bytesOf(length: number): z.ZodType<Hex> {
  return bytes.refine((value) => size(value) === length, `expected ${length} bytes`)
}

/** Hex as the protocol has it, or a whole number as people type it. */
export function quantity(most: bigint = maxUint256, least = 0n): z.ZodType<bigint> {
  const message = 'expected a whole number in hex, such as 0x1f4'
  const text = z
    .string()
    .trim()
    .regex(/^(0x[0-9a-f]{1,64}|\d{1,78})$/i, message)
  return z
    .union([text, z.int().min(0, message)], message)
    .transform((value) => BigInt(value))
    .refine((value) => value >= least && value <= most, `expected a number from ${least} to ${most}`)
}

export function smallNumber(most: number, least = 0): z.ZodType<number> {
  return quantity(BigInt(most), BigInt(least)).transform(Number)
}

export const chainId = z.preprocess((value) => parseChainId(value) ?? value, smallNumber(2 ** 32 - 1))

export const flag = z.union(
  [z.boolean(), z.stringbool({ truthy: ['true'], falsy: ['false'] })],
  'expected true or false',
)

export const uuid = z.string().trim().toLowerCase().pipe(z.guid('expected a UUID'))

export const calls = optional(
  z
    .array(
      z
        .object({ to: address, data: optional(bytes), value: optional(quantity(limits.amount)) })
        .transform(({ to, data = '0x', value = 0n }) => ({ to, data, value }))
        .refine(({ to, data, value }) => BigInt(to) !== 0n || (data === '0x' && value === 0n), {
          path: ['to'],
          error: 'a call with data or value cannot go to the zero address',
        }),
    )
    .max(limits.destinationCalls),
).transform((list) => list ?? [])

const word = quantity().transform((value) => numberToHex(value, { size: 32 }))
const signatureParts = z
  .object({ r: word, s: word, v: optional(smallNumber(28)), yParity: optional(smallNumber(1)) })
  .refine(({ v, yParity }) => (v ?? yParity) !== undefined, 'expected v or yParity')
  .transform(({ r, s, v, yParity = 0 }) => concat([r, s, pad(numberToHex(v ?? yParity), { size: 1 })]))

/** An ECDSA signature comes out ending in 27 or 28. A contract key's bytes of any other length are left alone. */
export const signatureBytes = z
  .union([bytes, signatureParts], 'expected a signature, in hex or as {r, s, v}')
  .refine((value) => size(value) <= limits.signatureBytes, `expected at most ${limits.signatureBytes} bytes`)
  .transform((value) =>
    size(value) === 65 ? (value.replace(/0[01]$/, (v) => (v === '00' ? '1b' : '1c')) as Hex) : value,
  )

export const signature = z
  .object({ type: z.enum(['secp256k1', 'ecdsa']), data: signatureBytes })
  .transform(({ data }) => data)
