import { type Chains, requireChain } from '../chain/evm/chain.ts'
import { isActionRun } from '../chain/evm/contracts.ts'
import { toChainLog } from '../chain/evm/logs.ts'
import { minedReceipt } from '../chain/evm/receipts.ts'
import { chainUnavailable } from '../chain/evm/rpc/errors.ts'
import { evmTxHash } from '../domain/address.ts'
import type { ContractVersion } from '../domain/contract-version.ts'
import type { Evidence } from '../domain/intent.ts'
import type { Call, Delivery } from '../domain/order.ts'
import { deploymentOn, versionOf } from '../protocol/deployments.ts'
import type { DepositContracts, PostBridgeSwap, SwapResult } from '../protocol/deposit-contracts.ts'
import type { Swap } from '../routing/swaps.ts'
import { encodePath } from '../venues/uniswap-v3/swaps.ts'

export type SwapTerms = Omit<PostBridgeSwap, 'router' | 'path' | 'amountIn'>

export function swapCalls(contracts: DepositContracts, { router, amountIn, path }: Swap, terms: SwapTerms): Call[] {
  return contracts.swapCalls({ ...terms, router, amountIn, path: encodePath(path, 'input') })
}

/** What the fill's receipt says of a route's swap, if it has one. */
export async function readSwapResult(
  chains: Chains,
  version: ContractVersion,
  delivery: Delivery,
  fill: Evidence,
): Promise<SwapResult | undefined> {
  if (delivery.destOps.ops.length === 0) return undefined
  const chain = requireChain(chains, Number(delivery.target.targetChain))
  const resultIn = deploymentOn(chain, version).deposits.swapIn(delivery.destOps.ops)
  if (!resultIn) return undefined
  const receipt = await minedReceipt(chain, evmTxHash(fill.txHash))
  if (!receipt) throw chainUnavailable(chain.id)

  // The treasury fills many intents in one transaction, and ends each one's logs with its own.
  const logs = receipt.logs.map(toChainLog)
  const fillId = versionOf(version).orders.fillId(delivery)
  const filledAt = logs.findIndex((log) => log.topics[1] === fillId)
  const start = logs.findLastIndex((log, index) => index < filledAt && isActionRun(log, chain.contracts)) + 1
  return resultIn(logs.slice(start, filledAt < 0 ? undefined : filledAt))
}
