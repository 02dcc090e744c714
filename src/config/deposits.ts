import { z } from 'zod'

export const deposits = z.strictObject({}).prefault({})
