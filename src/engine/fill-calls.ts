import { encodeFunctionData } from 'viem'
import { viaMulticall } from '../chain/evm/multicall.ts'
import { addCaps } from '../domain/gas-schedule.ts'
import type { Funding } from '../domain/intent.ts'
import { type Call, nativeAmountOf, runsAsAccount } from '../domain/order.ts'
import { deliveryOf, type OriginPlan, orderOf, type Route, type SolverCalls } from '../domain/route.ts'
import { fillerAbi } from '../protocol/v1/abi/core.ts'
import type { CoreAddresses } from '../protocol/v1/deploy/core.ts'
import { originSignature } from './claim-calls.ts'

function fillCall(route: Route, funding: Funding, { filler }: CoreAddresses): Call {
  const value = nativeAmountOf(route.target.tokenOut)
  if (!runsAsAccount(route.destOps))
    return {
      to: filler,
      value,
      data: encodeFunctionData({ abi: fillerAbi, functionName: 'fill', args: [deliveryOf(route)] }),
    }
  // Clients sign the last origin's message a second time for the destination.
  const origin = route.origins.at(-1) as OriginPlan
  const signature =
    (funding.by === 'permit' && funding.signatures.destination) || originSignature(funding, route.origins.length - 1)
  const args = [orderOf(route, origin), BigInt(origin.chainId), signature] as const
  return { to: filler, value, data: encodeFunctionData({ abi: fillerAbi, functionName: 'fillAsAccount', args }) }
}

/** All that the treasury does on the destination: set the account up, buy what it does not stock, and deliver. */
export function fillCalls(route: Route, funding: Funding, contracts: CoreAddresses): SolverCalls {
  const { setupOps, beforeFill } = route.destination
  return {
    calls: [...viaMulticall(setupOps), ...(beforeFill?.calls ?? []), fillCall(route, funding, contracts)],
    ...addCaps(route.destination, beforeFill),
  }
}
