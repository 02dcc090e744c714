import { type Address, concat, type Hex, zeroAddress } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { timeOn } from '../../engine/legs.ts'

/** The arguments of a deposit that Across chooses. Times are in Unix seconds. */
export type DepositTerms = {
  quoteTimestamp: number
  /** Older replies have none. */
  fillDeadline: number | undefined
  exclusiveRelayer: Address
  /** Seconds from the deposit or, above a year of them, a time. */
  exclusivityParameter: number
}

/** A SpokePool takes a quote for an hour, and the payer and the sender need some of that. */
const oldestQuoteSeconds = 3000
const clockSlackSeconds = 60
/** The furthest deadline that a SpokePool takes. */
const longestWindowSeconds = 21_600
/** Exclusivity usually lasts seconds. A long one lets a single relayer hold the funds up. */
const longestExclusivitySeconds = 900
const longestOffsetSeconds = 31_536_000

/** Throws for terms that the SpokePool would refuse, or that would keep the funds waiting for no reason. */
export function requireSaneTerms(origin: Chain, terms: DepositTerms): DepositTerms {
  const { quoteTimestamp, fillDeadline, exclusiveRelayer, exclusivityParameter: period } = terms
  const [now, latest] = [Date.now() / 1000, timeOn(origin)]
  const refuse = (what: string, value: number): never => {
    throw new Error(`Across's quote has an unusable ${what}: ${value}.`)
  }
  if (quoteTimestamp < now - oldestQuoteSeconds || quoteTimestamp > latest + clockSlackSeconds)
    refuse('timestamp', quoteTimestamp)
  if (fillDeadline !== undefined && (fillDeadline <= now || fillDeadline > latest + longestWindowSeconds))
    refuse('fill deadline', fillDeadline)
  const exclusiveSeconds = period > longestOffsetSeconds ? period - latest : period
  if (exclusiveSeconds > longestExclusivitySeconds || (period > 0 && exclusiveRelayer === zeroAddress))
    refuse('exclusivity', period)
  return terms
}

/** Across's indexer looks for this anywhere in a transaction's calldata, and contracts ignore it after a call's. */
export function integratorTag(integratorId: Hex | undefined): Hex {
  return integratorId ? concat(['0x1dc0de', integratorId]) : '0x'
}
