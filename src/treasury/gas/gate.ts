import { size } from 'viem'
import { type Chains, requireChain } from '../../chain/evm/chain.ts'
import { type GasDeps, refusalByBudget, refusalByKeys } from '../../chain/evm/gas/refusal.ts'
import { recentGasSupply } from '../../chain/evm/gas/supply.ts'
import { addLoads, type Load, loadFor } from '../../chain/evm/treasury.ts'
import { type ChainId, evmChainId } from '../../domain/chain-id.ts'
import { addCaps, type Gas } from '../../domain/gas-schedule.ts'
import type { Gate } from '../../domain/gate.ts'
import { holdsEscrow, isSameChain } from '../../domain/layer.ts'
import type { Call } from '../../domain/order.ts'
import { requesterOf } from '../../domain/requester.ts'
import { hasNothingToDo, type Route } from '../../domain/route.ts'
import { deploymentOn } from '../../protocol/deployments.ts'

type Need = { chainId: ChainId; load: Load; closeGas?: bigint }

/** An order with its terms and a usual signature. The real calldata cannot be built before the payer has signed. */
const orderBytes = 2000

function estimate(cap: Gas, calls: readonly Call[]): Load {
  const bytes = calls.reduce((total, call) => total + 192 + size(call.data), orderBytes)
  return loadFor(cap.gas, bytes, cap.newState)
}

/** The transactions that the sender must sign to start a route and to deliver it. */
function needsOf({ layer, origins, destination, destOps, terms, contractVersion }: Route, chains: Chains): Need[] {
  const { chainId, beforeFill, setupOps } = destination
  const fillCalls = [...setupOps, ...(beforeFill?.calls ?? []), ...destOps.ops]
  const fill = estimate(addCaps(destination, beforeFill), fillCalls)
  const claims = origins.map((origin): Need => {
    const claim = estimate(origin, [...origin.setupOps, ...origin.originOps.ops, ...destOps.ops])
    const sale = { ...addCaps({ gas: 0n, newState: {} }, origin.afterPayment), bytes: 0 }
    const { closeCap } = deploymentOn(requireChain(chains, origin.chainId), contractVersion)
    return {
      chainId: origin.chainId,
      load: isSameChain(layer) ? [claim, sale, fill].reduce(addLoads) : claim,
      closeGas: holdsEscrow(layer) ? closeCap(origin.inputs.length, terms.attesters.length).gas : 0n,
    }
  })
  return holdsEscrow(layer) ? [...claims, { chainId, load: fill }] : claims
}

/** Refuses a route whose payer, project or server is over its budget for unpaid gas. */
export function budgetGate(deps: GasDeps): Gate {
  return async (route) => (hasNothingToDo(route) ? undefined : refusalByBudget(deps, requesterOf(route)))
}

/** Refuses a route with a transaction that no key can pay for beyond the reserve. */
export function keysGate(deps: GasDeps & { chains: Chains }): Gate {
  return async (route) => {
    if (hasNothingToDo(route)) return undefined
    const refusals = needsOf(route, deps.chains).map(async ({ chainId, load, closeGas }) =>
      refusalByKeys(
        evmChainId(chainId),
        await recentGasSupply(deps, requireChain(deps.chains, chainId)),
        load,
        closeGas,
      ),
    )
    return (await Promise.all(refusals)).find((refusal) => refusal !== undefined)
  }
}
