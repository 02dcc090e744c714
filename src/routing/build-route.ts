import type { Address } from 'viem'
import { requireToken } from '../chain/evm/chain.ts'
import { refundDelayFor } from '../config/refund-delay.ts'
import { evmAddress } from '../domain/address.ts'
import { withArrivedAmount } from '../domain/arrived-amount.ts'
import { deliveryFeeCall } from '../domain/delivery-fee.ts'
import { newIntentId } from '../domain/ids.ts'
import { holdsEscrow } from '../domain/layer.ts'
import { max, min, sum, valueDown } from '../domain/money.ts'
import { type Op, runBy, type Terms, type TokenAmount } from '../domain/order.ts'
import { type Fees, feeKinds, type OriginPlan, type PricedAmount, type Route } from '../domain/route.ts'
import { versionOf } from '../protocol/deployments.ts'
import type { AccountState } from './account-state.ts'
import type { QuoteContext } from './context.ts'
import { installMessages } from './executor-installs.ts'
import { isSponsored } from './fees.ts'
import type { Draft, Input, OriginDraft } from './layer.ts'
import type { Market } from './market.ts'
import { lacksGas } from './payer-gas.ts'
import { type Preparation, permitMessages, preparationOf } from './preparation.ts'

/** A reorg may send the opening back to the pool after the fill, so the permit outlives the fill deadline. */
const permitGraceSeconds = 300

export function priced(market: Market, { token, amount }: TokenAmount): PricedAmount {
  const { symbol, decimals } = requireToken(market.chain, token)
  return { chainId: market.chain.id, token, amount, symbol, decimals, priceUsd: market.price(token).usd }
}

/** `delivered` gives the amount of a max-out, for the calls that use it. */
export function destinationOps(context: QuoteContext, fee?: TokenAmount, delivered: readonly TokenAmount[] = []): Op {
  const { destination, request, outputs } = context
  const open = outputs.find(({ amount }) => amount === undefined)
  const arrived = delivered.find(({ token }) => token === open?.token.address)
  const calls = arrived ? withArrivedAmount(request.calls, arrived.amount) : request.calls
  const ops = fee ? [deliveryFeeCall(destination.deployment.addresses.treasury, fee), ...calls] : calls
  return { vt: destination.runAs ? runBy.account : runBy.runner, ops }
}

export function termsFor(
  context: QuoteContext,
  draft: Pick<Draft, 'layer'> & Partial<Draft>,
  fillExpiry: number,
): Terms {
  const { attestation } = context.config
  const ends = [context.destination, ...(draft.origins?.map(({ origin }) => origin) ?? context.origins)]
  const chainIds = ends.map(({ market }) => market.chain.id)
  return {
    solver: context.destination.market.chain.contracts.treasury,
    layer: draft.layer,
    refundAfter: fillExpiry + refundDelayFor(context.config, chainIds),
    threshold: attestation.threshold,
    attesters: attestation.attesters.map((attester) => attester.address),
    sweepTokens: context.request.calls.length > 0 ? context.request.sweepTokens : [],
    layerData:
      draft.layerData ??
      (holdsEscrow(draft.layer) ? context.request.selfPreparing?.escrowLayerData : undefined) ??
      '0x',
  }
}

function assumedPart({ source, amount }: Input): TokenAmount {
  return { token: source.token.address, amount: max(0n, min(amount, source.held) - (source.held - source.assumed)) }
}

function originPlan(
  { origin, arbiter, inputs, gas, newState, afterPayment }: OriginDraft,
  preparations: Preparation[],
): OriginPlan {
  const { market } = origin
  return {
    chainId: market.chain.id,
    arbiter,
    inputs: inputs.map(({ source, amount }) => ({ token: source.token.address, amount })),
    wrappedOnOpen: preparations.find((entry) => entry.wrappedOnOpen)?.wrappedOnOpen,
    producedOnOpen: origin.preClaimCalls.length > 0 ? inputs.map(assumedPart) : undefined,
    valueUsd: sum(inputs.map(({ source, amount }) => valueDown(amount, market.feedPrice(source.token.address)))),
    // The payer's own calls go first, as they may produce what is then wrapped.
    originOps: { vt: runBy.account, ops: [...origin.preClaimCalls, ...preparations.flatMap((entry) => entry.calls)] },
    setupOps: origin.account.setupOps,
    gas,
    newState,
    afterPayment,
  }
}

type Presence = { chainId: number; account: Address; state: AccountState }

/** The accounts that must be usable, and where. One that pays on the destination is set up there by its claim. */
function presences(
  { request, destination }: QuoteContext,
  draft: Draft,
): { payer: Presence[]; onDestination: Presence[] } {
  const account = evmAddress(request.account.address)
  const chainId = destination.market.chain.id
  const onOrigins = draft.origins.map(({ origin }) => ({
    chainId: origin.market.chain.id,
    account,
    state: origin.account,
  }))
  const runner =
    destination.runAs && onOrigins.every((entry) => entry.chainId !== chainId)
      ? [{ chainId, account, state: destination.runAs }]
      : []
  const recipient = { chainId, account: destination.recipient, state: destination.recipientAccount }
  return { payer: [...onOrigins, ...runner], onDestination: [...runner, recipient] }
}

/** Turns a layer's offer into the route that is signed, shown and stored. */
export function buildRoute(context: QuoteContext, draft: Draft): Route {
  const { request, destination, nowMs } = context
  const { pricing } = context.config
  const { version } = destination.deployment
  const chainId = destination.market.chain.id
  const window = Math.max(pricing.fillWindowSeconds, pricing.quoteTtlSeconds + draft.secondsToFill)
  const fillExpiry = request.customDeadline ?? Math.ceil(nowMs / 1000 + window)
  const terms = termsFor(context, draft, fillExpiry)
  const preparations = draft.origins.map(({ inputs }) => inputs.map((input) => preparationOf(context, input)))
  const origins = draft.origins.map((origin, index) => originPlan(origin, preparations[index] ?? []))
  const deadline = BigInt(request.customDeadline ?? fillExpiry + permitGraceSeconds)
  const setupMessages = [
    ...installMessages(context, draft.origins, origins),
    ...draft.origins.flatMap(({ inputs }) => inputs.flatMap((input) => permitMessages(context, input, deadline))),
  ]
  const { payer, onDestination } = presences(context, draft)
  const fees = Object.fromEntries(
    feeKinds.map((kind) => [kind, { usd: draft.fees[kind], sponsored: isSponsored(request, kind) }]),
  ) as Fees
  return {
    id: newIntentId(nowMs),
    projectId: request.projectId,
    contractVersion: version,
    layer: draft.layer,
    account: request.account,
    expiresAt: request.customDeadline === undefined ? nowMs + pricing.quoteTtlSeconds * 1000 : fillExpiry * 1000,
    estimatedFillSeconds: draft.fillSeconds,
    deadline,
    target: {
      recipient: destination.recipient,
      tokenOut: draft.outputs,
      targetChain: BigInt(chainId),
      fillExpiry: BigInt(fillExpiry),
    },
    minGas: draft.minGas,
    destOps: destinationOps(context, draft.deliveryFee, draft.outputs),
    terms,
    encodedTerms: versionOf(version).orders.encodeTerms(terms),
    origins,
    destination: {
      chainId,
      setupOps: onDestination.flatMap(({ state }) => state.setupOps),
      beforeFill: draft.beforeFill,
      gas: draft.fillGas,
      newState: draft.fillState,
    },
    inventory: draft.inventory,
    cost: {
      inputs: draft.origins.flatMap(({ origin, inputs }) =>
        inputs.map(({ source, amount }) => priced(origin.market, { token: source.token.address, amount })),
      ),
      outputs: draft.outputs.map(({ token, amount }) =>
        priced(destination.market, {
          token,
          amount: amount - (token === draft.deliveryFee?.token ? draft.deliveryFee.amount : 0n),
        }),
      ),
      fees,
      marginUsd: draft.marginUsd,
    },
    lacksGas: lacksGas(context, draft) || undefined,
    tradeUsd: draft.tradeUsd || undefined,
    requirements: preparations.flat().flatMap((entry) => entry.requirements),
    setupMessages: setupMessages.length > 0 ? setupMessages : undefined,
    requiredDelegations: [...new Set([...payer, ...onDestination])].flatMap(({ state, ...where }) =>
      state.missingDelegate ? [{ ...where, contract: state.missingDelegate }] : [],
    ),
    deploysAccount: context.deploysAccount || undefined,
    signerCosts: context.signerCosts.length > 0 ? context.signerCosts : undefined,
    deployedOn: payer.map((entry) => ({ chainId: entry.chainId, deployed: entry.state.deployed })),
  }
}
