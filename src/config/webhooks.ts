import { z } from 'zod'
import { positiveInt } from './fields.ts'

export const webhooks = z
  .strictObject({
    allowLoopback: z
      .boolean()
      .default(false)
      .describe('Admit `http://127.0.0.1` as a webhook URL, for development. No other private address is admitted.'),
    maxEndpoints: positiveInt.max(100).default(10).describe('For each project, beside the one that `/setup` sets.'),
    retentionDays: positiveInt.max(36_500).default(30).describe('How long an event stays in the log.'),
  })
  .prefault({})
