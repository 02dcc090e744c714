import type { Chain } from '../../chain/evm/chain.ts'
import type { TokenConfig } from '../../config/chain.ts'
import { nativeToken } from '../../domain/address.ts'
import type { Gas } from '../../domain/gas-schedule.ts'
import { max, min, valueUp } from '../../domain/money.ts'
import type { Call } from '../../domain/order.ts'
import { unwrapCall, wrapCall } from '../../domain/token-calls.ts'
import type { TransferPlan } from '../../domain/transfer.ts'
import {
  arbitersFor,
  type Bridge,
  type BridgeLane,
  type BridgeRequest,
  lastSendingMs,
} from '../../layers/bridge/bridge.ts'
import { beyondLimit } from '../../layers/bridge/offer.ts'
import { asErc20, rescaleDown, rescaleUp } from '../../layers/bridge/units.ts'
import type { Market } from '../../routing/market.ts'
import { capFor, total, work } from '../../routing/work.ts'

export type End = { chain: Chain; token: TokenConfig }

/** One priced way to make a move. `expiresAt` is the last moment to send it, in Unix milliseconds. */
export type Option = Gas & { plan: TransferPlan; calls: Call[]; expiresAt: number }

const wrapWithinMs = 120_000

export function wrapOption(market: Market, from: End, to: End, amount: bigint): Option {
  const { id: chainId, config } = from.chain
  return {
    plan: {
      means: 'WRAP',
      from: { chainId, token: from.token.address, amount },
      to: { chainId, token: to.token.address, amount },
      nativeFee: 0n,
      costUsd: market.usdFor(work.preparation),
    },
    calls: [
      from.token.address === nativeToken
        ? wrapCall(config.wrappedNative, amount)
        : unwrapCall(config.wrappedNative, amount),
    ],
    ...capFor(work.preparation),
    expiresAt: Date.now() + wrapWithinMs,
  }
}

export function crossingBetween(from: End, to: End): BridgeLane {
  const [input, output] = [asErc20(from.chain, from.token), asErc20(to.chain, to.token)]
  return { origin: from.chain, input, destination: to.chain, output }
}

/** For as much of `most` as the bridge takes. */
export async function bridgeOption(bridge: Bridge, market: Market, from: End, to: End, most: bigint): Promise<Option> {
  const lane = crossingBetween(from, to)
  const { input, output } = lane
  const limit = await bridge.limit(lane)
  const amount = min(most, rescaleDown(limit, output, input))
  if (amount === 0n) throw beyondLimit(bridge.layer, lane, most, limit)
  const delivery = { recipient: to.chain.contracts.treasury, toContract: true, calls: [], sweepTokens: [] }
  const request: BridgeRequest = { ...lane, ...delivery, exact: 'input', amount }
  const quote = await bridge.price(request)
  if (!quote) throw new Error(`${bridge.layer} cannot pay the treasury on chain ${to.chain.id}.`)
  const { sent, received, nativeFee, exceeds } = quote
  if (exceeds !== undefined) throw beyondLimit(bridge.layer, lane, received, exceeds)

  const wraps = from.token.address === nativeToken
  const sending = total(arbitersFor(request).work[bridge.layer], wraps && work.preparation)
  const cut = max(0n, sent - rescaleUp(received, output, input))
  const fees = valueUp(cut, market.price(input.address)) + valueUp(nativeFee, market.price(nativeToken))
  const deadline = Math.ceil(Date.now() / 1000) + bridge.windowSeconds
  return {
    plan: {
      means: bridge.layer,
      from: { chainId: from.chain.id, token: from.token.address, amount: sent },
      to: { chainId: to.chain.id, token: to.token.address, amount: received },
      nativeFee,
      costUsd: fees + market.usdFor(sending),
    },
    calls: [...(wraps ? [wrapCall(input.address, sent)] : []), ...quote.treasuryCalls(deadline)],
    ...capFor(sending),
    expiresAt: lastSendingMs(deadline, bridge.windowSeconds),
  }
}
