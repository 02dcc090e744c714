import { z } from 'zod'

export const webhooks = z.strictObject({ allowLoopback: z.boolean().default(false) }).prefault({})
