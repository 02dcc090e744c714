import type { Address } from 'viem'
import { z } from 'zod'
import { canonicalToken, isAddressText } from '../domain/address.ts'
import { usdFromNumber } from '../domain/money.ts'

export const address = z
  .string()
  .trim()
  .refine(isAddressText, 'expected an address: 0x and 40 hex digits')
  .transform((text): Address => canonicalToken(text as Address))

export const dollars = z.number().min(0).max(1e9).transform(usdFromNumber)
export const basisPoints = z.int().min(0).max(10_000)
export const positiveInt = z.int().positive()

/** Whole tokens, as a number or as text. It stays text until the token's decimals are known. */
export const tokenUnits = z
  .union([z.number().min(0), z.string().trim()])
  .transform((value) =>
    typeof value === 'number'
      ? value.toLocaleString('en-US', { useGrouping: false, maximumFractionDigits: 18 })
      : value,
  )
  .pipe(z.string().regex(/^\d+(\.\d+)?$/, 'expected an amount of whole tokens, such as 0.5'))

export function url(...protocols: string[]): z.ZodString {
  const isAllowed = (text: string): boolean =>
    URL.canParse(text) && protocols.includes(new URL(text).protocol.slice(0, -1))
  return z
    .string()
    .trim()
    .refine(isAllowed, `expected a URL that starts with ${protocols.join(':// or ')}://`)
}
