import { z } from 'zod'
import { type ChainId, evmChainId } from '../../domain/chain-id.ts'
import { bridgeLayers, isBridge } from '../../domain/layer.ts'
import { type Call, type Op, settlementLayers, type TokenAmount } from '../../domain/order.ts'
import type { Requirement, Route } from '../../domain/route.ts'
import type { ChainStyle } from './operation.ts'

// The parts of replies that versions share. Replies are typed by these schemas, and are not parsed at run time.

export const digits = z.string().regex(/^\d+$/)
export const hex = z.string().regex(/^0x[0-9a-f]*$/)
export const addressText = z.string().regex(/^0x[0-9a-f]{40}$/)
export const unixSeconds = z.int().describe('Unix seconds.')
export const layerName = z.enum(settlementLayers)
export const callReply = z.object({ to: addressText, value: digits, data: hex })
export const opReply = z.object({ vt: hex, ops: z.array(callReply) })
export const amountsByToken = z.record(z.string(), digits)

export function toSeconds(ms: number): number {
  return Math.floor(ms / 1000)
}

export function showCall({ to, value, data }: Call): z.output<typeof callReply> {
  return { to, value: value.toString(), data }
}

export function showOp({ vt, ops }: Op): z.output<typeof opReply> {
  return { vt, ops: ops.map(showCall) }
}

export function showAmounts(amounts: readonly TokenAmount[]): z.output<typeof amountsByToken> {
  return Object.fromEntries(amounts.map(({ token, amount }) => [token, amount.toString()]))
}

/** Nests entries under their chain and then their token. */
export function byChainAndToken<Entry extends { chainId: ChainId; token: string }, Value>(
  entries: readonly Entry[],
  chain: ChainStyle,
  show: (entry: Entry) => Value,
): Record<string, Record<string, Value>> {
  const nested: Record<string, Record<string, Value>> = {}
  for (const entry of entries) {
    const key = chain.show(evmChainId(entry.chainId))
    nested[key] = { ...nested[key], [entry.token]: show(entry) }
  }
  return nested
}

const requirement = z.union([
  z.object({
    type: z.literal('approval'),
    amount: digits,
    spender: addressText,
    permit: z.literal(true).optional().describe('A permit in `signData.origin` can be signed instead.'),
  }),
  z.object({ type: z.literal('wrap'), amount: digits }),
])

export const requirementsReply = z
  .record(z.string(), z.record(z.string(), requirement))
  .describe('What the payer must do on chain before submitting, by chain id and token. Wrap first, then approve.')

/** `permitted` are approvals that the payer may send in place of signing a permit. */
export function showRequirements(
  route: Route,
  chain: ChainStyle,
  permitted: readonly Requirement[] = [],
): z.output<typeof requirementsReply> {
  return byChainAndToken([...route.requirements, ...permitted], chain, (entry) =>
    entry.type === 'approval'
      ? {
          type: entry.type,
          amount: entry.amount.toString(),
          spender: entry.spender,
          ...(permitted.includes(entry) && { permit: true as const }),
        }
      : { type: entry.type, amount: entry.amount.toString() },
  )
}

export const bridgeFillReply = z
  .object({
    type: z.enum(bridgeLayers),
    destinationChainId: z.int(),
    fillStatusTimeout: z
      .int()
      .describe("Seconds from the quote's expiry to the fill deadline, and at least the usual fill time."),
  })
  .optional()
  .describe('Present when a bridge delivers.')

export function showBridgeFill(route: Route): z.output<typeof bridgeFillReply> {
  if (!isBridge(route.layer)) return undefined
  const window = Number(route.target.fillExpiry) - toSeconds(route.expiresAt)
  return {
    type: route.layer,
    destinationChainId: evmChainId(route.destination.chainId),
    fillStatusTimeout: Math.max(window, Math.ceil(route.estimatedFillSeconds)),
  }
}
