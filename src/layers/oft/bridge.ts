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
import { checkOftTokens, type OftPair, oftEndOf, readPair } from './pair.ts'

/** A message has no deadline, so this only limits when it may be sent. */
export const oftWindowSeconds = 240

type SendParam = ContractFunctionArgs<typeof oftAbi, 'view', 'quoteOFT'>[0]

/** Amounts are in the input token. */
type Quote = { sent: bigint; arrives: bigint; nativeFee: bigint; least: bigint; most: bigint }

function carries({ origin, input, destination, output }: BridgeLane): boolean {
  const hasEnds = oftEndOf(origin, input) !== undefined && oftEndOf(destination, output) !== undefined
  return origin !== destination && hasEnds && assetOf(origin.config, input) === assetOf(destination.config, output)
}

function sendParam({ from, to }: OftPair, recipient: Address, amountLD: bigint, minAmountLD: bigint): SendParam {
  const { extraOptions } = from
  return { dstEid: to.eid, to: pad(recipient), amountLD, minAmountLD, extraOptions, composeMsg: '0x', oftCmd: '0x' }
}

async function quote({ origin }: BridgeLane, pair: OftPair, recipient: Address, amount: bigint): Promise<Quote> {
  const oft = { address: pair.from.address, abi: oftAbi } as const
  const [[limit, , receipt], fee] = await origin.client.multicall({
    multicallAddress: multicall3Address,
    allowFailure: false,
    batchSize: 0,
    contracts: [
      { ...oft, functionName: 'quoteOFT', args: [sendParam(pair, recipient, amount, 0n)] },
      // The fee does not depend on the amount, and an amount that is too wide for a message would only revert here.
      {
        ...oft,
        functionName: 'quoteSend',
        args: [sendParam(pair, recipient, min(amount, 10n ** 6n * pair.step), 0n), false],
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

const mostAttempts = 4

/** Some OFTs keep a fee, so the amount is raised until enough arrives. */
async function quoteForOutput(request: BridgeRequest, pair: OftPair): Promise<Quote | undefined> {
  const wholeSteps = (amount: bigint): bigint => divideUp(amount, pair.step) * pair.step
  const wanted = wholeSteps(rescaleUp(request.amount, request.output, request.input))
  for (let attempt = 0, amount = wanted; attempt < mostAttempts; attempt++) {
    const quoted = await quote(request, pair, request.recipient, amount)
    if (quoted.arrives >= wanted) return quoted
    amount = wholeSteps(quoted.arrives > 0n ? divideUp(amount * wanted, quoted.arrives) : amount * 2n)
  }
  return undefined
}

async function price(config: Config, request: BridgeRequest): Promise<BridgeQuote | undefined> {
  const { origin, input, output, recipient, amount } = request
  if (request.calls.length > 0) return undefined
  const pair = await readPair(request)
  const quoted =
    request.exact === 'input'
      ? await quote(request, pair, recipient, amount - (amount % pair.step))
      : await quoteForOutput(request, pair)
  if (!quoted || quoted.arrives === 0n || quoted.sent < quoted.least)
    throw new BelayError('no-route', `The amount is below what the OFT of ${input.symbol} carries.`, {
      field: 'tokenRequests',
    })

  const { sent, arrives } = quoted
  const received = rescaleDown(arrives, input, output)
  const most = min(pair.payable, rescaleDown((quoted.most * arrives) / sent, input, output))
  // The fee follows the destination's gas price. The endpoint returns what it does not need.
  const nativeFee = quoted.nativeFee + bpsUp(quoted.nativeFee, config.pricing.gasMarginBps)
  const { address: oft, extraOptions } = pair.from
  const send = [
    sendParam(pair, recipient, sent, arrives),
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
      arbitersFor(request).oftData({
        oft,
        dstEid: pair.to.eid,
        outputDecimals: output.decimals,
        solverFee,
        extraOptions,
      }),
    treasuryCalls: () => [
      ...(pair.needsApproval ? approvalCalls(input, oft, sent) : []),
      { to: oft, value: nativeFee, data: encodeFunctionData({ abi: oftAbi, functionName: 'send', args: send }) },
    ],
  }
}

async function limit(lane: BridgeLane): Promise<bigint> {
  const { origin, input, output } = lane
  const pair = await readPair(lane)
  const { treasury } = origin.contracts
  const { most } = await quote(lane, pair, treasury, 10n ** BigInt(input.decimals))
  const amount = min(most, rescaleDown(pair.payable, output, input))
  const { arrives } = await quote(lane, pair, treasury, amount - (amount % pair.step))
  return rescaleDown(arrives, input, output)
}

export function oftBridge(config: Config): Bridge {
  checkOftTokens(config.chains)
  return {
    layer: 'OFT',
    windowSeconds: oftWindowSeconds,
    carries,
    price: (request) => price(config, request),
    limit,
  }
}
