import type { Hex } from 'viem'
import { z } from 'zod'
import { lower } from '../../domain/address.ts'

const digits = z.union([z.string().regex(/^\d{1,78}$/), z.int().min(0)]).transform((value) => BigInt(value))
const uint32 = digits.transform(Number).pipe(z.int().max(2 ** 32 - 1))
const hex = (bytes?: number): z.ZodType<Hex> =>
  z
    .string()
    .regex(new RegExp(`^0x[0-9a-fA-F]${bytes ? `{${bytes * 2}}` : '*'}$`))
    .transform((text) => lower(text as Hex))
const fillSeconds = z.number().min(0).max(86_400)
const token = z.object({ address: hex(20), chainId: z.int() })

export const limitsReply = z.object({ minDeposit: digits, maxDeposit: digits })

export const feesReply = z.object({
  totalRelayFee: z.object({ total: digits }),
  relayerGasFee: z.object({ total: digits }),
  timestamp: uint32,
  fillDeadline: uint32.optional(),
  exclusiveRelayer: hex(20).optional(),
  exclusivityDeadline: uint32.optional(),
  estimatedFillTimeSec: fillSeconds,
  spokePoolAddress: hex(20),
  destinationSpokePoolAddress: hex(20).optional(),
  inputToken: token.optional(),
  outputToken: token.optional(),
  limits: limitsReply,
})

export const swapReply = z.object({
  expectedFillTime: fillSeconds,
  swapTx: z.object({ chainId: z.int(), to: hex(20), data: hex() }),
})

export const statusReply = z.object({ depositRefundTxHash: hex(32).nullish(), depositRefundTxnRef: hex(32).nullish() })
export const errorReply = z.object({ code: z.string() })

/** Amounts are in the input token. */
export type AcrossFees = z.output<typeof feesReply>
export type AcrossLimits = z.output<typeof limitsReply>
export type AcrossSwap = z.output<typeof swapReply>
