import type { z } from 'zod'
import type { Chains } from '../../chain/evm/chain.ts'
import type { Config } from '../../config/schema.ts'
import type { BelayError } from '../../domain/errors.ts'
import type { Intake } from '../../engine/intake.ts'
import type { Router } from '../../routing/router.ts'
import type { Logger } from '../../runtime/log.ts'
import type { Database } from '../../store/database.ts'
import { type Declare, type HttpOperation, operationsOn } from '../operation.ts'
import type { WatchIntent } from './watch.ts'

export type Services = {
  db: Database
  chains: Chains
  config: Config
  router: Router
  intake: Intake
  watch: WatchIntent
  log: Logger
}

export type Operation = HttpOperation<Services>
export const operation: Declare<Services> = operationsOn()

export type ApiVersion = {
  /** The value of `x-api-version`. */
  id: string
  name: string
  /** Unix seconds. */
  deprecatedAt?: number
  operations: Operation[]
  errorSchema: z.ZodType
  /** `error` is undefined for a fault of the server's own, of which nothing is told. */
  errorBody(error: BelayError | undefined, traceId: string): object
}

/** How a version writes chain ids in the replies that versions otherwise share. */
export type ChainStyle<Id extends string | number = string | number> = {
  schema: z.ZodType<Id>
  show(chainId: number): Id
}
