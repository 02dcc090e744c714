import type { Chain } from '../../chain/evm/chain.ts'
import { nativeToken } from '../../domain/address.ts'
import { usesArrivedAmount } from '../../domain/arrived-amount.ts'
import { BelayError, hasCode } from '../../domain/errors.ts'
import { max, sum } from '../../domain/money.ts'
import type { QuoteContext, Source } from '../../routing/context.ts'
import type { Draft, Lane, Planner } from '../../routing/layer.ts'
import { readHoldingsOf } from '../../routing/market.ts'
import { lacksGas } from '../../routing/payer-gas.ts'
import type { Reader } from '../../store/database.ts'
import type { Bridge, BridgeLane } from './bridge.ts'
import { laneFor, offerFrom } from './offer.ts'

type Deps = { db: Reader }

/** An arbiter moves one input to one output, and nothing runs for the payer or the recipient on either side. */
function isPlainTransfer({ request, outputs, destination }: QuoteContext): boolean {
  const { setupOps, missingDelegate } = destination.recipientAccount
  return (
    outputs.length === 1 &&
    request.preClaimCalls.every(({ calls }) => calls.length === 0) &&
    destination.runAs === undefined &&
    setupOps.length === 0 &&
    missingDelegate === undefined
  )
}

/** The treasury advances a messaging fee, and is paid back in the input. */
async function withFeeInStock(db: Reader, context: QuoteContext, chain: Chain, draft: Draft): Promise<Draft> {
  const fee = sum(draft.inventory.map(({ amount }) => amount))
  if (fee === 0n) return draft
  const coin = chain.config.tokens.filter((token) => token.address === nativeToken)
  const free = (await readHoldingsOf(db, chain, chain.contracts.treasury, coin)).free(nativeToken)
  if (free >= fee) return draft
  if (context.isEstimate) return { ...draft, overCapacity: true }
  const message = `The solver lacks the native coin for ${draft.layer}'s messaging fee on chain ${chain.id}.`
  throw new BelayError('insufficient-liquidity', message, { context: { chainId: chain.id, token: nativeToken } })
}

/** The answers, if there are any. Otherwise the failure that says most: a low balance on one chain says least. */
async function thatSucceed<Value>(attempts: Promise<Value | undefined>[]): Promise<Value[]> {
  const results = await Promise.allSettled(attempts)
  const values = results.flatMap((result) => (result.status === 'fulfilled' ? (result.value ?? []) : []))
  const failures = results.flatMap((result): unknown[] => (result.status === 'rejected' ? [result.reason] : []))
  if (values.length > 0 || failures.length === 0) return values as Value[]
  throw failures.find((failure) => !hasCode(failure, 'insufficient-balance')) ?? failures[0]
}

async function plan({ db }: Deps, bridge: Bridge, context: QuoteContext): Promise<Draft[]> {
  const [output] = context.outputs
  // A bridge prices the calls before it says what will arrive.
  if (!output || !isPlainTransfer(context) || usesArrivedAmount(context.request.calls)) return []
  const offer = async (source: Source): Promise<Draft | undefined> => {
    const draft = await offerFrom(context, bridge, source, output)
    return draft && withFeeInStock(db, context, source.origin.market.chain, draft)
  }
  const sources = context.origins
    .flatMap((origin) => origin.sources)
    .filter((source) => bridge.carries(laneFor(context, source, output)))
  const delivered = (draft: Draft): bigint => (output.amount === undefined ? (draft.outputs[0]?.amount ?? 0n) : 0n)
  const cost = (draft: Draft): bigint => sum(Object.values(draft.fees))
  const drafts = await thatSucceed(sources.map(offer))
  const stuck = (draft: Draft): number => Number(lacksGas(context, draft))
  return drafts
    .sort((a, b) => stuck(a) - stuck(b) || Number(delivered(b) - delivered(a)) || Number(cost(a) - cost(b)))
    .slice(0, 1)
}

async function capacity(bridge: Bridge, lane: Lane): Promise<bigint> {
  const lanes = lane.origins.map(
    ({ chain, token }): BridgeLane => ({
      origin: chain,
      input: token,
      destination: lane.destination,
      output: lane.token,
    }),
  )
  const limits = lanes.filter((one) => bridge.carries(one)).map((one) => bridge.limit(one))
  return (await thatSucceed(limits)).reduce(max, 0n)
}

/** Offers a bridge's best route that the payer has the gas for: the cheapest or, for a max-out, the one that delivers most. */
export function bridgePlanner(deps: Deps, bridge: Bridge): Planner {
  return {
    layers: [bridge.layer],
    remote: true,
    plan: (context) => plan(deps, bridge, context),
    capacity: (lane) => capacity(bridge, lane),
  }
}
