import type { Hex } from 'viem'
import { z } from 'zod'
import { limits } from '../../domain/request.ts'
import { eitherShape, listOf } from './collections.ts'
import { address, bytes, chainIdOrAny, optional, wholeNumber, word } from './fields.ts'
import { cannotHonour, noSmartSessions } from './options.ts'

const mostOrigins = 50

export const signature = bytes(limits.signatureBytes)

const sessionSignature = z
  .object({ preClaimSig: z.string(), notarizedClaimSig: z.string() })
  .describe("A Smart Session's pair of signatures. It is refused.")

export const originSignatures = listOf(
  eitherShape(signature, sessionSignature, 'a signature in hex'),
  mostOrigins,
).describe('One for each message that the quote gave to sign, in its order.')

export function plainSignatures(given: z.output<typeof originSignatures>): Hex[] {
  return given.map((entry, index) => {
    if (typeof entry === 'string') return entry
    throw cannotHonour(`signatures.origin[${index}]`, noSmartSessions)
  })
}

export const destinationSignature = optional(signature).describe(
  'Read only when destination calls run as the account. The default is the last origin signature.',
)

export const authorizations = optional(
  listOf(
    z.object({ chainId: chainIdOrAny, address, nonce: wholeNumber(0), yParity: wholeNumber(0, 1), r: word, s: word }),
    limits.authorizations,
  ),
).describe('Signed EIP-7702 authorizations.')

export const submitOptions = optional(
  z.object({ dryRun: optional(z.boolean()).describe('Make every check, and reserve and execute nothing.') }),
)
