import { z } from 'zod'
import { toCaip2 } from '../../domain/chain-id.ts'
import type { ChainStyle } from '../intent-api/operation.ts'

export const caip2: ChainStyle<string> = { schema: z.string().regex(/^eip155:\d+$/), show: toCaip2 }
