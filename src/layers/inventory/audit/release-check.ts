import { encodeFunctionData, erc20Abi } from 'viem'
import type { Chain } from '../../../chain/evm/chain.ts'
import { describeRevert } from '../../../chain/evm/revert.ts'
import { RpcError } from '../../../chain/evm/rpc/errors.ts'
import { type Intent, ownerOf } from '../../../domain/intent.ts'
import type { TokenAmount } from '../../../domain/order.ts'
import { evmAmount } from '../../../domain/route.ts'
import type { Deployment } from '../../../protocol/deployment.ts'
import { deploymentOn } from '../../../protocol/deployments.ts'
import { actionsOf } from '../../../store/actions.ts'
import type { Reader } from '../../../store/database.ts'

/** Why a token would not move from the escrow to the treasury now. */
async function refusalOf(
  { chain, addresses }: Deployment,
  { token, amount }: TokenAmount,
): Promise<string | undefined> {
  const data = encodeFunctionData({ abi: erc20Abi, functionName: 'transfer', args: [addresses.treasury, amount] })
  try {
    if (amount > 0n) await chain.rpc.request('eth_call', [{ from: addresses.escrow, to: token, data }, 'latest'])
    return undefined
  } catch (error) {
    if (error instanceof RpcError && error.isVerdict) return describeRevert(error.data ?? '0x')
    throw error
  }
}

/** For an open escrow whose intent is filled: what stands between the treasury and its payment. */
export async function releaseProblem(db: Reader, chain: Chain, { id, route }: Intent): Promise<string | undefined> {
  const fact = `it was filled, and its escrow on chain ${chain.id}`
  const failed = (await actionsOf(db, ownerOf(id))).findLast(
    ({ kind, chainId, outcome }) => chainId === chain.id && kind === 'release' && outcome?.ok === false,
  )
  if (failed?.outcome) return `${fact} is open, as its release failed: ${describeRevert(failed.outcome.reason)}`
  for (const input of route.origins.find(({ chainId }) => chainId === chain.id)?.inputs ?? []) {
    const refusal = await refusalOf(deploymentOn(chain, route.contractVersion), evmAmount(input))
    if (refusal) return `${fact} is open, and its release would fail: ${refusal}`
  }
  const isRefundable = Date.now() >= route.terms.refundAfter * 1000
  return isRefundable ? `${fact} is open past its refund time, so the payer can take it back` : undefined
}
