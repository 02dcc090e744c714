import { z } from 'zod'
import { address } from './fields.ts'

export const deposits = z.strictObject({ refundSigner: address.optional() }).prefault({})
