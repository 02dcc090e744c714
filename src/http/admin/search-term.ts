import { z } from 'zod'
import type { SearchTerm } from '../../store/console/search.ts'
import { optional } from './shared.ts'

/** Tells an id, an address and a transaction hash apart by their form. Hex may be in any case, and lack its `0x`. */
export function readTerm(text: string): SearchTerm | undefined {
  if (/^\d{1,78}$/.test(text)) return { id: BigInt(text).toString() }
  const hex = text.toLowerCase().replace(/^0x/, '')
  if (/^[0-9a-f]{40}$/.test(hex)) return { party: `0x${hex}` }
  return /^[0-9a-f]{64}$/.test(hex) ? { txHash: `0x${hex}` } : undefined
}

export const searchTerm = optional(
  z
    .string()
    .transform(readTerm)
    .refine((found) => found !== undefined, 'Search by a whole id, address or transaction hash.'),
)
