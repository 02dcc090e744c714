import type { Address } from 'viem'
import { BelayError } from './errors.ts'

/** Why no new work is taken on a chain, or in one of its tokens. */
export type Closure = {
  chainId: number
  /** Without it, every token. */
  token?: Address
  /** `escrow` stops only payments that a release must collect. `all` stops whatever needs a transaction there. */
  stops: 'escrow' | 'all'
  /** A fixed name, for metrics and programs. */
  cause: string
  /** A clause that is fit for a client, such as "no sender key has gas". */
  reason: string
  /** For the operator. */
  remedy: string
}

export function laneClosed({ chainId, token, cause, reason }: Closure): BelayError {
  return new BelayError('lane-closed', `Chain ${chainId} is closed for this request: ${reason}.`, {
    context: { chainId, token, cause, retryAfterSeconds: 5 },
  })
}
