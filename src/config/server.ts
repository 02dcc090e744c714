import { z } from 'zod'
import { positiveInt } from './fields.ts'

export const server = z
  .strictObject({
    host: z.string().trim().min(1).default('127.0.0.1').describe('The address to listen on.'),
    port: z.int().min(0).max(65_535).default(3000).describe('0 picks a free port.'),
    corsOrigins: z.array(z.string().trim()).default(['*']).describe('The origins of pages that may call the API.'),
    requireVersionHeader: z.boolean().default(false).describe('Refuse intent requests that lack `x-api-version`.'),
    rateLimit: z
      .union([z.literal(false), z.strictObject({ perSecond: z.number().positive(), burst: positiveInt })])
      .default({ perSecond: 100, burst: 200 })
      .describe('For each API key, in each process. `false` turns it off.'),
    workerLeaseMs: z
      .int()
      .min(1000)
      .default(10_000)
      .describe('On PostgreSQL, how long a frozen worker keeps its duties.'),
    openAdmin: z.boolean().default(false).describe('Serve metrics and admin routes without the admin token.'),
  })
  .prefault({})
