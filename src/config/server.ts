import { z } from 'zod'
import { positiveInt } from './fields.ts'

const seconds = z.number().min(0.1).max(60)

const limits = z
  .strictObject({
    connections: positiveInt
      .min(16)
      .default(4096)
      .describe('Open connections. Beyond it, whoever holds the most loses one for each that opens.'),
    headersSeconds: seconds.default(10).describe("The time for a request's headers to arrive."),
    bodySeconds: seconds.default(20).describe("The time for a request's body to arrive."),
    bufferedBytes: positiveInt
      .min(1024 * 1024)
      .default(32 * 1024 * 1024)
      .describe('For the bodies of all open requests together. One project may use a quarter.'),
    watchesPerProject: positiveInt.default(1000).describe("A project's open long polls and event streams."),
  })
  .prefault({})

export type ServerLimits = z.output<typeof limits>

export const defaultLimits: ServerLimits = limits.parse({})

export const server = z
  .strictObject({
    host: z.string().trim().min(1).default('127.0.0.1').describe('The address to listen on.'),
    port: z.int().min(0).max(65_535).default(3000).describe('0 picks a free port.'),
    corsOrigins: z.array(z.string().trim()).default(['*']).describe('The origins of pages that may call the API.'),
    requireVersionHeader: z.boolean().default(false).describe('Refuse intent requests that lack `x-api-version`.'),
    sdkConfirmations: positiveInt
      .optional()
      .describe('With `x-sdk-version`, a fill this many blocks deep reads COMPLETED. Without it, a settled one does.'),
    rateLimit: z
      .union([z.literal(false), z.strictObject({ perSecond: z.number().positive(), burst: positiveInt })])
      .default({ perSecond: 100, burst: 200 })
      .describe('For each API key, in each process. `false` turns it off.'),
    limits: limits.describe('What callers may hold open, in each process.'),
    workerLeaseMs: z
      .int()
      .min(1000)
      .default(10_000)
      .describe('On PostgreSQL, how long a frozen worker keeps its jobs.'),
    openAdmin: z.boolean().default(false).describe('Serve metrics and admin routes without the admin token.'),
  })
  .prefault({})
