import { concat, encodeFunctionData, pad } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { assetOf } from '../../config/assets.ts'
import type { TokenConfig } from '../../config/chain.ts'
import { bpsDown, max } from '../../domain/money.ts'
import type { Call } from '../../domain/order.ts'
import { approvalCalls } from '../../routing/preparation.ts'
import type { Bridge, BridgeLane, BridgeQuote, BridgeRequest } from '../bridge/bridge.ts'
import { asErc20, rescaleDown } from '../bridge/units.ts'
import { spokePoolAbi } from './abi.ts'
import type { AcrossApi } from './api.ts'
import type { AcrossConfig } from './config.ts'
import { acrossLayerData, needsHandler } from './handler.ts'
import { type AcrossQuote, laneOf, quoteFromFees, quoteFromSwap } from './quotes.ts'
import { spokePoolOf } from './relay.ts'
import { integratorTag } from './terms.ts'

type Deps = { config: AcrossConfig; api: AcrossApi }

function usesSwapApi({ quoteApi, integratorId }: AcrossConfig): boolean {
  return quoteApi ? quoteApi === 'swap' : integratorId !== undefined
}

function carries({ origin, input, destination, output }: BridgeLane): boolean {
  const lists = (chain: Chain, token: TokenConfig): boolean =>
    chain.config.bridges.across?.tokens.includes(asErc20(chain, token).symbol.toUpperCase()) === true
  const isOneAsset = assetOf(origin.config, input) === assetOf(destination.config, output)
  return origin !== destination && isOneAsset && lists(origin, input) && lists(destination, output)
}

function depositCalls({ config }: Deps, request: BridgeRequest, quote: AcrossQuote, deadline: number): Call[] {
  const { origin, input, destination, output, recipient } = request
  const spokePool = spokePoolOf(origin)
  const data = encodeFunctionData({
    abi: spokePoolAbi,
    functionName: 'deposit',
    args: [
      pad(origin.contracts.treasury),
      pad(recipient),
      pad(input.address),
      pad(output.address),
      quote.sent,
      quote.received,
      BigInt(destination.id),
      pad(quote.exclusiveRelayer),
      quote.quoteTimestamp,
      deadline,
      quote.exclusivityParameter,
      '0x',
    ],
  })
  const deposit = { to: spokePool, value: 0n, data: concat([data, integratorTag(config.integratorId)]) }
  return [...approvalCalls(input, spokePool, quote.sent), deposit]
}

async function price(deps: Deps, request: BridgeRequest): Promise<BridgeQuote | undefined> {
  const { config, api } = deps
  const isHandled = await needsHandler(request)
  const handler = isHandled ? request.destination.config.bridges.across?.handler : undefined
  if (isHandled && !handler) return undefined
  const quote =
    usesSwapApi(config) && !handler ? await quoteFromSwap(api, request) : await quoteFromFees(api, request, handler)
  const { sent, received, seconds, exceeds, fillDeadline, ...terms } = quote
  return {
    sent,
    received,
    nativeFee: 0n,
    seconds,
    exceeds,
    fillDeadline,
    layerData: (solverFee) => acrossLayerData(request, { ...terms, handler, solverFee }),
    treasuryCalls: (deadline) => depositCalls(deps, request, quote, Math.max(deadline, fillDeadline ?? 0)),
  }
}

async function deliveredFor({ config, api }: Deps, lane: BridgeLane, amount: bigint): Promise<bigint> {
  const { input, destination, output } = lane
  if (!usesSwapApi(config)) {
    const fees = await api.suggestedFees({ ...laneOf(lane), amount })
    return max(0n, rescaleDown(amount - fees.totalRelayFee.total, input, output))
  }
  const delivery = { recipient: destination.contracts.treasury, toContract: true, calls: [], sweepTokens: [] }
  const wrapped = asErc20(destination, output)
  return (await quoteFromSwap(api, { ...lane, ...delivery, output: wrapped, exact: 'input', amount })).received
}

/** A basis point is kept back, so that asking for the limit itself works whatever the rounding. */
async function limit(deps: Deps, lane: BridgeLane): Promise<bigint> {
  const { maxDeposit } = await deps.api.limits(laneOf(lane))
  return maxDeposit === 0n ? 0n : bpsDown(await deliveredFor(deps, lane, maxDeposit), 9999)
}

export function acrossBridge(config: AcrossConfig, api: AcrossApi): Bridge {
  const deps = { config, api }
  return {
    layer: 'ACROSS',
    windowSeconds: config.fillWindowSeconds,
    carries,
    price: (request) => price(deps, request),
    limit: (lane) => limit(deps, lane),
  }
}
