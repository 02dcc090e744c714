import type { TokenId } from './address.ts'
import type { ChainId } from './chain-id.ts'
import type { ContractVersion } from './contract-version.ts'
import { BelayError } from './errors.ts'
import { holdsEscrow, isBridge } from './layer.ts'
import type { SettlementLayer } from './order.ts'

/** Why no new work is taken on a chain, or in one of its tokens. */
export type Closure = {
  chainId: ChainId
  /** Without it, every token. */
  token?: TokenId
  /**
   * `escrow` stops only payments that a release must collect, and `fill` only deliveries from the treasury. `all` stops
   * whatever needs a transaction there.
   */
  stops: 'escrow' | 'fill' | 'all'
  /** Without it, every version of the contracts. */
  contractVersion?: ContractVersion
  /** Releases still go out, so an escrow that is open may be filled against. */
  sparesOpenEscrows?: true
  /** A fixed name, for metrics and programs. */
  cause: string
  /** A clause that is fit for a client, such as "no sender key has gas". */
  reason: string
  /** For the operator. */
  remedy: string
}

type Tokens = readonly { token: TokenId }[]

/** What of a route a closure can stop. */
type Path = {
  contractVersion: ContractVersion
  layer: SettlementLayer
  origins: readonly { chainId: ChainId; inputs: Tokens }[]
  destination: { chainId: ChainId }
  target: { tokenOut: Tokens }
  inventory: Tokens
}

export function closureKey({ chainId, token, stops, cause, contractVersion }: Closure): string {
  return `${chainId} ${token ?? ''} ${stops} ${cause} ${contractVersion ?? ''}`
}

/** The first of each kind. */
export function distinctClosures(closures: readonly Closure[]): Closure[] {
  return [...new Map(closures.toReversed().map((closure) => [closureKey(closure), closure])).values()].reverse()
}

function covers(closure: Closure, chainId: ChainId, amounts: Tokens): boolean {
  return closure.chainId === chainId && (!closure.token || amounts.some(({ token }) => token === closure.token))
}

export function appliesToVersion({ contractVersion }: Closure, version: ContractVersion): boolean {
  return contractVersion === undefined || contractVersion === version
}

export function stopsPayment(closure: Closure, { layer, origins, contractVersion }: Path): boolean {
  if (!appliesToVersion(closure, contractVersion)) return false
  const applies = closure.stops === 'all' || (closure.stops === 'escrow' && holdsEscrow(layer))
  return applies && origins.some(({ chainId, inputs }) => covers(closure, chainId, inputs))
}

/** A bridge delivers without the treasury or its keys. */
export function isFromTreasury(layer: SettlementLayer): boolean {
  return !isBridge(layer)
}

function stopsDelivery(closure: Closure, { layer, destination, target, inventory, contractVersion }: Path): boolean {
  if (!appliesToVersion(closure, contractVersion)) return false
  const applies = closure.stops !== 'escrow' && isFromTreasury(layer)
  return applies && covers(closure, destination.chainId, [...target.tokenOut, ...inventory])
}

export function closureOf(route: Path, closures: readonly Closure[]): Closure | undefined {
  return closures.find((closure) => stopsPayment(closure, route) || stopsDelivery(closure, route))
}

export function laneClosed({ chainId, token, cause, reason }: Closure): BelayError {
  return new BelayError('lane-closed', `Chain ${chainId} is closed for this request: ${reason}.`, {
    context: { chainId, token, cause, retryAfterSeconds: 5 },
  })
}
