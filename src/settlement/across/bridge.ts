import { type Address, encodeFunctionData, pad, zeroHash } from 'viem'
import { spokePoolAbi } from '../../chain/abi/bridges.ts'
import type { Chain } from '../../chain/chain.ts'
import { bridgeAddresses } from '../../chain/deployment/bridges.ts'
import { assetOf } from '../../config/assets.ts'
import type { AcrossConfig } from '../../config/bridges.ts'
import type { TokenConfig } from '../../config/chain.ts'
import { BelayError } from '../../domain/errors.ts'
import { bpsDown, divideUp, max, min } from '../../domain/money.ts'
import type { Call } from '../../domain/order.ts'
import { approvalCalls } from '../../routing/preparation.ts'
import type { Bridge, Consignment, Crossing, Passage } from '../bridging/bridge.ts'
import { asErc20, rescaleDown, rescaleUp } from '../bridging/units.ts'
import type { AcrossApi, AcrossFees, AcrossLane } from './api.ts'
import { acrossLayerData, messageFor, needsHandler, rehearse } from './handler.ts'
import { spokePoolOf } from './relay.ts'

function carries({ origin, input, destination, output }: Crossing): boolean {
  const lists = (chain: Chain, token: TokenConfig): boolean =>
    chain.config.bridges.across?.tokens.includes(asErc20(chain, token).symbol.toUpperCase()) === true
  const isOneAsset = assetOf(origin.config, input) === assetOf(destination.config, output)
  return origin !== destination && isOneAsset && lists(origin, input) && lists(destination, output)
}

function laneOf({ origin, input, destination, output }: Crossing): AcrossLane {
  return {
    originChainId: origin.id,
    destinationChainId: destination.id,
    inputToken: input.address,
    outputToken: asErc20(destination, output).address,
    allowUnmatchedDecimals: input.decimals === output.decimals ? undefined : true,
  }
}

/** A deposit into a pool that relayers do not watch would never be filled or refunded. */
function requireSamePools({ origin, destination }: Crossing, fees: AcrossFees): void {
  const [from, to] = [spokePoolOf(origin), spokePoolOf(destination)]
  if (fees.spokePoolAddress !== from || (fees.destinationSpokePoolAddress ?? to) !== to)
    throw new Error(`Across names other SpokePools than the config does for chains ${origin.id} and ${destination.id}.`)
}

/**
 * The deposit that leaves `net` after fees, from the fees on a deposit of `net`. Across prices inputs only. Its gas fee
 * is flat and the rest is a rate, so one question is enough.
 */
export function depositFor(net: bigint, fees: Pick<AcrossFees, 'totalRelayFee' | 'relayerGasFee'>): bigint | undefined {
  const flat = min(fees.relayerGasFee.total, fees.totalRelayFee.total)
  // Across rounds its fee down, so the rate is read as if it were one unit more.
  const scaling = fees.totalRelayFee.total - flat + 1n
  return scaling < net ? divideUp((net + flat) * net, net - scaling) : undefined
}

function depositCalls(consignment: Consignment, amounts: [bigint, bigint], quoted: number, deadline: number): Call[] {
  const { origin, input, destination, output, recipient } = consignment
  const spokePool = spokePoolOf(origin)
  const data = encodeFunctionData({
    abi: spokePoolAbi,
    functionName: 'deposit',
    args: [
      pad(origin.contracts.treasury),
      pad(recipient),
      pad(input.address),
      pad(output.address),
      ...amounts,
      BigInt(destination.id),
      zeroHash,
      quoted,
      deadline,
      0,
      '0x',
    ],
  })
  return [...approvalCalls(input, spokePool, amounts[0]), { to: spokePool, value: 0n, data }]
}

async function price(api: AcrossApi, arbiter: Address, consignment: Consignment): Promise<Passage | undefined> {
  const { input, output, exact, amount, destination } = consignment
  const isHandled = await needsHandler(consignment)
  const handler = isHandled ? destination.config.bridges.across?.handler : undefined
  if (isHandled && !handler) return undefined
  /** The fees on a deposit whose fill delivers `delivered`. */
  const ask = async (deposit: bigint, delivered: bigint): Promise<AcrossFees> => {
    const message = handler && (await messageFor(consignment, arbiter, handler, delivered))
    const [fees] = await Promise.all([
      api.suggestedFees({ ...laneOf(consignment), amount: deposit, recipient: handler, message }),
      handler && message && rehearse(consignment, handler, delivered, message),
    ])
    requireSamePools(consignment, fees)
    return fees
  }

  const asked = exact === 'input' ? amount : rescaleUp(amount, output, input)
  const fees = await ask(asked, exact === 'input' ? rescaleDown(amount, input, output) : amount)
  const { minDeposit, maxDeposit } = fees.limits
  const sent = exact === 'input' ? amount : depositFor(asked, fees)
  const received = exact === 'input' ? rescaleDown(amount - fees.totalRelayFee.total, input, output) : amount
  if (sent === undefined || sent < minDeposit || received <= 0n) {
    const message = `Across carries no less than ${minDeposit} of ${input.symbol} from chain ${consignment.origin.id}.`
    throw new BelayError('no-route', message, { field: 'tokenRequests' })
  }
  // The calls were tried with the whole input, and must also work with what is left of it.
  if (exact === 'input' && consignment.calls.length > 0) await ask(rescaleUp(received, output, input), received)
  return {
    sent,
    received,
    nativeFee: 0n,
    seconds: fees.estimatedFillTimeSec,
    exceeds: sent > maxDeposit ? (received * maxDeposit) / sent : undefined,
    layerData: (solverFee) => acrossLayerData(consignment, { handler, solverFee, quoteTimestamp: fees.timestamp }),
    treasuryCalls: (deadline) => depositCalls(consignment, [sent, received], fees.timestamp, deadline),
  }
}

/** A basis point is kept back, so that asking for the limit itself works whatever the rounding. */
async function limit(api: AcrossApi, crossing: Crossing): Promise<bigint> {
  const { maxDeposit } = await api.limits(laneOf(crossing))
  if (maxDeposit === 0n) return 0n
  const fees = await api.suggestedFees({ ...laneOf(crossing), amount: maxDeposit })
  return max(0n, rescaleDown(bpsDown(maxDeposit - fees.totalRelayFee.total, 9999), crossing.input, crossing.output))
}

export function acrossBridge(config: AcrossConfig, api: AcrossApi): Bridge {
  const arbiter = bridgeAddresses().acrossArbiter
  return {
    layer: 'ACROSS',
    arbiter,
    work: { gas: 240_000n, bytes: 650 },
    windowSeconds: config.fillWindowSeconds,
    carries,
    price: (consignment) => price(api, arbiter, consignment),
    limit: (crossing) => limit(api, crossing),
  }
}
