import { RpcError } from '../../../chain/evm/rpc/errors.ts'
import { type Check, ok, warn } from '../check.ts'

/** A little more than small plans allow in a second. */
const burstCalls = 30
const fewCalls = 10

export function isLimit(error: unknown): error is RpcError {
  return error instanceof RpcError && error.isLimit
}

/** One burst of the cheapest call that providers count, and never more than the config says they allow. */
export async function checkRate(
  label: string,
  call: (method: string) => Promise<unknown>,
  configured: number | undefined,
): Promise<Check> {
  const sent = Math.min(burstCalls, configured ?? burstCalls)
  const replies = await Promise.allSettled(Array.from({ length: sent }, () => call('eth_blockNumber')))
  const errors = replies.flatMap((reply) => (reply.status === 'rejected' ? [reply.reason] : []))
  const served = sent - errors.length
  if (errors.length === 0) return ok('rate', `${label} served ${sent} calls at once.`)
  const detail = `${label} served ${served} of ${sent} calls at once.`
  if (!errors.every(isLimit))
    return warn('rate', `${detail} It did not say why.`, 'Belay may take that for an outage: set "rpcCallsPerSecond".')
  if (configured)
    return warn(
      'rate',
      detail,
      `"rpcCallsPerSecond" is ${configured}. Lower it, unless a server is using this key now.`,
    )
  if (served < fewCalls) return warn('rate', detail, 'Quotes will wait, or be refused under load. Get a larger plan.')
  return ok('rate', `${detail} Belay learns that limit, or takes it from "rpcCallsPerSecond".`)
}
