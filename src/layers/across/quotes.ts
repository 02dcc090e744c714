import { type Address, decodeFunctionData, getAbiItem, type Hex, pad, toFunctionSelector, zeroAddress } from 'viem'
import { BelayError } from '../../domain/errors.ts'
import { divideUp, min } from '../../domain/money.ts'
import type { BridgeLane, BridgeRequest } from '../bridge/bridge.ts'
import { addressIn } from '../bridge/events.ts'
import { asErc20, rescaleDown, rescaleUp } from '../bridge/units.ts'
import { spokePoolAbi } from './abi.ts'
import type { AcrossApi, AcrossLane } from './api.ts'
import { messageFor, simulateHandler } from './handler.ts'
import { spokePoolOf } from './relay.ts'
import type { AcrossFees } from './replies.ts'
import { type DepositTerms, requireSaneTerms } from './terms.ts'

/** What Belay takes from Across. Everything else in a deposit comes from the request and the config. */
export type AcrossQuote = DepositTerms & { sent: bigint; received: bigint; seconds: number; exceeds?: bigint }

export function laneOf({ origin, input, destination, output }: BridgeLane): AcrossLane {
  return {
    originChainId: origin.id,
    destinationChainId: destination.id,
    inputToken: input.address,
    outputToken: asErc20(destination, output).address,
    allowUnmatchedDecimals: input.decimals === output.decimals ? undefined : true,
  }
}

/** A deposit into a pool that relayers do not watch would never be filled or refunded. */
function otherPools({ origin, destination }: BridgeLane): Error {
  return new Error(`Across names other SpokePools than the config does for chains ${origin.id} and ${destination.id}.`)
}

/**
 * The deposit that leaves `net` after fees, from the fees on a deposit of `net`. /suggested-fees prices inputs only.
 * Its gas fee is flat and the rest is a rate, so one question is enough.
 */
export function depositFor(net: bigint, fees: Pick<AcrossFees, 'totalRelayFee' | 'relayerGasFee'>): bigint | undefined {
  const flat = min(fees.relayerGasFee.total, fees.totalRelayFee.total)
  // Across rounds its fee down, so the rate is read as if it were one unit more.
  const scaling = fees.totalRelayFee.total - flat + 1n
  return scaling < net ? divideUp((net + flat) * net, net - scaling) : undefined
}

function requireSameLane(lane: BridgeLane, fees: AcrossFees): void {
  const [from, to, asked] = [spokePoolOf(lane.origin), spokePoolOf(lane.destination), laneOf(lane)]
  if (fees.spokePoolAddress !== from || (fees.destinationSpokePoolAddress ?? to) !== to) throw otherPools(lane)
  const differs = (token: AcrossFees['inputToken'], chainId: number, address: Address): boolean =>
    token !== undefined && (token.chainId !== chainId || token.address !== address)
  if (
    differs(fees.inputToken, asked.originChainId, asked.inputToken) ||
    differs(fees.outputToken, asked.destinationChainId, asked.outputToken)
  )
    throw new Error('Across priced other tokens than it was asked about.')
}

/** From /suggested-fees, the only route that prices a message which Across did not write itself. */
export async function quoteFromFees(
  api: AcrossApi,
  request: BridgeRequest,
  handler: Address | undefined,
): Promise<AcrossQuote> {
  const { input, output, exact, amount } = request
  /** The fees on a deposit whose fill delivers `delivered`. */
  const ask = async (deposit: bigint, delivered: bigint): Promise<AcrossFees> => {
    const message = handler && (await messageFor(request, handler, delivered))
    const [fees] = await Promise.all([
      api.suggestedFees({ ...laneOf(request), amount: deposit, recipient: handler, message }),
      handler && message && simulateHandler(request, handler, delivered, message),
    ])
    requireSameLane(request, fees)
    return fees
  }

  const asked = exact === 'input' ? amount : rescaleUp(amount, output, input)
  const fees = await ask(asked, exact === 'input' ? rescaleDown(amount, input, output) : amount)
  const { minDeposit, maxDeposit } = fees.limits
  const sent = exact === 'input' ? amount : depositFor(asked, fees)
  const received = exact === 'input' ? rescaleDown(amount - fees.totalRelayFee.total, input, output) : amount
  if (sent === undefined || sent < minDeposit || received <= 0n) {
    const message = `Across carries no less than ${minDeposit} of ${input.symbol} from chain ${request.origin.id}.`
    throw new BelayError('no-route', message, { field: 'tokenRequests' })
  }
  // The calls were tried with the whole input, and must also work with what is left of it.
  if (exact === 'input' && request.calls.length > 0) await ask(rescaleUp(received, output, input), received)
  const terms = requireSaneTerms(request.origin, {
    quoteTimestamp: fees.timestamp,
    fillDeadline: fees.fillDeadline,
    exclusiveRelayer: fees.exclusiveRelayer ?? zeroAddress,
    exclusivityParameter: fees.exclusivityDeadline ?? 0,
  })
  const exceeds = sent > maxDeposit ? (received * maxDeposit) / sent : undefined
  return { ...terms, sent, received, seconds: fees.estimatedFillTimeSec, exceeds }
}

const depositAbi = [getAbiItem({ abi: spokePoolAbi, name: 'deposit' })] as const
const depositSelector = toFunctionSelector(depositAbi[0])

/** From the Swap API, which gives the terms only inside a transaction. That transaction is read and never sent. */
export async function quoteFromSwap(api: AcrossApi, request: BridgeRequest): Promise<AcrossQuote> {
  const { origin, input, destination, output, exact, amount, recipient } = request
  const { treasury } = origin.contracts
  const { swapTx, expectedFillTime } = await api.swap({
    tradeType: exact === 'input' ? 'exactInput' : 'minOutput',
    amount,
    originChainId: origin.id,
    destinationChainId: destination.id,
    inputToken: input.address,
    outputToken: output.address,
    depositor: treasury,
    recipient,
  })
  if (swapTx.chainId !== origin.id || swapTx.to !== spokePoolOf(origin)) throw otherPools(request)
  if (!swapTx.data.startsWith(depositSelector)) throw new Error("Across's quote is not a plain SpokePool deposit.")
  const [depositor, paid, tokenIn, tokenOut, sent, offered, chainId, relayer, quoteTimestamp, fillDeadline, period] =
    decodeFunctionData({ abi: depositAbi, data: swapTx.data }).args
  const is = (word: Hex, address: Address | undefined): boolean => address !== undefined && word === pad(address)
  const agrees = {
    depositor: is(depositor, treasury),
    // Across pays some recipients of ETH through its handler. Its price then covers a direct payment too.
    recipient: is(paid, recipient) || is(paid, destination.config.bridges.across?.handler),
    'input token': is(tokenIn, input.address),
    'output token': is(tokenOut, asErc20(destination, output).address),
    destination: chainId === BigInt(destination.id),
    amount: exact === 'input' ? sent === amount : offered >= amount,
    fee: offered > 0n && offered <= rescaleDown(sent, input, output),
    'exclusive relayer': is(relayer, addressIn(relayer)),
  }
  const wrong = Object.entries(agrees).find(([, holds]) => !holds)
  if (wrong) throw new Error(`Across's quote has the wrong ${wrong[0]}.`)
  const terms = { quoteTimestamp, fillDeadline, exclusiveRelayer: addressIn(relayer), exclusivityParameter: period }
  const received = exact === 'input' ? offered : amount
  return { ...requireSaneTerms(origin, terms), sent, received, seconds: expectedFillTime }
}
