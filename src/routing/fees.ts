import { bpsUp, type Usd } from '../domain/money.ts'
import type { PricingOptions } from '../domain/request.ts'
import { type FeeKind, feeKinds } from '../domain/route.ts'

export const noFees: Record<FeeKind, Usd> = { gas: 0n, bridge: 0n, swap: 0n, app: 0n, protocol: 0n }

export function isSponsored({ sponsorship }: PricingOptions, kind: FeeKind): boolean {
  return kind !== 'app' && sponsorship?.[kind] === true
}

/** The part of the fees that comes out of the payer's inputs. */
export function charged(options: PricingOptions, fees: Partial<Record<FeeKind, Usd>>): Usd {
  return feeKinds.reduce((total, kind) => (fees[kind] && !isSponsored(options, kind) ? total + fees[kind] : total), 0n)
}

/** `base` is the value of the requested outputs or, for a max-out, of the inputs. */
export function integratorFees(options: PricingOptions, base: Usd): Record<'app' | 'protocol', Usd> {
  return { app: bpsUp(base, options.appFeeBps ?? 0), protocol: bpsUp(base, options.protocolFeeBps ?? 0) }
}
