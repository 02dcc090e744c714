import { type Address, type ContractFunctionArgs, encodeFunctionData, pad } from 'viem'
import { assetOf } from '../../config/assets.ts'
import type { Config } from '../../config/schema.ts'
import { multicall3Address } from '../../domain/address.ts'
import { BelayError } from '../../domain/errors.ts'
import { bpsUp, divideUp, min } from '../../domain/money.ts'
import { approvalCalls } from '../../routing/preparation.ts'
import { arbitersFor, type Bridge, type BridgeLane, type BridgeQuote, type BridgeRequest } from '../bridge/bridge.ts'
import { rescaleDown, rescaleUp } from '../bridge/units.ts'
import { oftAbi } from './abi.ts'
import { checkOftTokens, type OftLane, oftEndOf, readLane } from './lane.ts'

/** A message has no deadline, so this only limits when it may be sent. */
export const oftWindowSeconds = 240

type SendParam = ContractFunctionArgs<typeof oftAbi, 'view', 'quoteOFT'>[0]

/** Amounts are in the input token. */
type Quote = { sent: bigint; arrives: bigint; nativeFee: bigint; least: bigint; most: bigint }

function carries({ origin, input, destination, output }: BridgeLane): boolean {
  const hasEnds = oftEndOf(origin, input) !== undefined && oftEndOf(destination, output) !== undefined
  return origin !== destination && hasEnds && assetOf(origin.config, input) === assetOf(destination.config, output)
}

function sendParam({ from, to }: OftLane, recipient: Address, amountLD: bigint, minAmountLD: bigint): SendParam {
  const { extraOptions } = from
  return { dstEid: to.eid, to: pad(recipient), amountLD, minAmountLD, extraOptions, composeMsg: '0x', oftCmd: '0x' }
}

async function quote({ origin }: BridgeLane, lane: OftLane, recipient: Address, amount: bigint): Promise<Quote> {
  const oft = { address: lane.from.address, abi: oftAbi } as const
  const [[limit, , receipt], fee] = await origin.client.multicall({
    multicallAddress: multicall3Address,
    allowFailure: false,
    batchSize: 0,
    contracts: [
      { ...oft, functionName: 'quoteOFT', args: [sendParam(lane, recipient, amount, 0n)] },
      // The fee does not depend on the amount, and an amount that is too wide for a message would only revert here.
      {
        ...oft,
        functionName: 'quoteSend',
        args: [sendParam(lane, recipient, min(amount, 10n ** 6n * lane.step), 0n), false],
      },
    ],
  })
  const { nativeFee } = fee
  return {
    sent: amount,
    arrives: receipt.amountReceivedLD,
    nativeFee,
    least: limit.minAmountLD,
    most: limit.maxAmountLD,
  }
}

const mostFittings = 4

/** Some OFTs keep a fee, so the amount is raised until enough arrives. */
async function quoteForOutput(bridgeRequest: BridgeRequest, lane: OftLane): Promise<Quote | undefined> {
  const wholeSteps = (amount: bigint): bigint => divideUp(amount, lane.step) * lane.step
  const wanted = wholeSteps(rescaleUp(bridgeRequest.amount, bridgeRequest.output, bridgeRequest.input))
  for (let fitting = 0, amount = wanted; fitting < mostFittings; fitting++) {
    const quoted = await quote(bridgeRequest, lane, bridgeRequest.recipient, amount)
    if (quoted.arrives >= wanted) return quoted
    amount = wholeSteps(quoted.arrives > 0n ? divideUp(amount * wanted, quoted.arrives) : amount * 2n)
  }
  return undefined
}

async function price(config: Config, bridgeRequest: BridgeRequest): Promise<BridgeQuote | undefined> {
  const { origin, input, output, recipient, amount } = bridgeRequest
  if (bridgeRequest.calls.length > 0) return undefined
  const lane = await readLane(bridgeRequest)
  const quoted =
    bridgeRequest.exact === 'input'
      ? await quote(bridgeRequest, lane, recipient, amount - (amount % lane.step))
      : await quoteForOutput(bridgeRequest, lane)
  if (!quoted || quoted.arrives === 0n || quoted.sent < quoted.least)
    throw new BelayError('no-route', `The amount is below what the OFT of ${input.symbol} carries.`, {
      field: 'tokenRequests',
    })

  const { sent, arrives } = quoted
  const received = rescaleDown(arrives, input, output)
  const most = min(lane.payable, rescaleDown((quoted.most * arrives) / sent, input, output))
  // The fee follows the destination's gas price. The endpoint returns what it does not need.
  const nativeFee = quoted.nativeFee + bpsUp(quoted.nativeFee, config.pricing.gasMarginBps)
  const { address: oft, extraOptions } = lane.from
  const send = [
    sendParam(lane, recipient, sent, arrives),
    { nativeFee, lzTokenFee: 0n },
    origin.contracts.treasury,
  ] as const
  return {
    sent,
    received,
    nativeFee,
    seconds: ((origin.config.finalityDepth - 1) * origin.config.blockTimeMs) / 1000 + config.bridges.oftSeconds,
    exceeds: received > most ? most : undefined,
    layerData: (solverFee) =>
      arbitersFor(bridgeRequest).oftData({
        oft,
        dstEid: lane.to.eid,
        outputDecimals: output.decimals,
        solverFee,
        extraOptions,
      }),
    treasuryCalls: () => [
      ...(lane.needsApproval ? approvalCalls(input, oft, sent) : []),
      { to: oft, value: nativeFee, data: encodeFunctionData({ abi: oftAbi, functionName: 'send', args: send }) },
    ],
  }
}

async function limit(crossing: BridgeLane): Promise<bigint> {
  const { origin, input, output } = crossing
  const lane = await readLane(crossing)
  const { treasury } = origin.contracts
  const { most } = await quote(crossing, lane, treasury, 10n ** BigInt(input.decimals))
  const amount = min(most, rescaleDown(lane.payable, output, input))
  const { arrives } = await quote(crossing, lane, treasury, amount - (amount % lane.step))
  return rescaleDown(arrives, input, output)
}

export function oftBridge(config: Config): Bridge {
  checkOftTokens(config.chains)
  return {
    layer: 'OFT',
    windowSeconds: oftWindowSeconds,
    carries,
    price: (bridgeRequest) => price(config, bridgeRequest),
    limit,
  }
}
