import { z } from 'zod'
import type { ChainStyle } from '../intent-api/operation.ts'

export const numeric: ChainStyle<number> = { schema: z.int(), show: (chainId) => chainId }
