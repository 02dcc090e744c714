import { z } from 'zod'
import { canonicalToken } from '../../domain/address.ts'
import { contractVersions, firstVersion, newestVersion } from '../../domain/contract-version.ts'
import { BelayError } from '../../domain/errors.ts'
import { settlementLayers } from '../../domain/order.ts'
import {
  type AccountSpec,
  type LayerFilter,
  limits,
  type PricingOptions,
  tokenPermitModes,
} from '../../domain/request.ts'
import { amountsByChain } from './access-list.ts'
import { eitherShape, listOf } from './collections.ts'
import { address, oneOf, optional, token, wholeNumber } from './fields.ts'

const mostNames = 50

/** An array allows. An object has either `include` or `exclude`. */
function nameFilter(name: z.ZodType<string>): z.ZodType<LayerFilter> {
  const names = listOf(name, mostNames)
  const asObject = z.object({ include: optional(names), exclude: optional(names) })
  return eitherShape(names, asObject, 'an array, {include} or {exclude}').transform((filter): LayerFilter => {
    if (Array.isArray(filter)) return { include: filter }
    const { include, exclude = [] } = filter
    return include ? { include: include.filter((entry) => !exclude.includes(entry)) } : { exclude }
  })
}

/** Clients may name layers that Belay lacks. Any other name is a slip, which must not widen an `exclude`. */
const foreignLayers = ['INTENT_EXECUTOR', 'ECO', 'RELAY', 'NEAR', 'RHINO', 'CCTP']
export const layerFilter = nameFilter(oneOf([...settlementLayers, ...foreignLayers]))

/** The value of an option that has an older name too. */
export function eitherName<Value>(
  field: string,
  value: Value | undefined,
  older: Value | undefined,
): Value | undefined {
  if (value === undefined || older === undefined || value === older) return value ?? older
  throw new BelayError('invalid-request', 'It is also given under its older name, with another value.', { field })
}

export function cannotHonour(field: string, message: string): BelayError {
  return new BelayError('unsupported-option', message, { field })
}

const flag = optional(z.boolean())
const olderFlag = flag.describe('The older name of the same option.')
const feeRate = optional(z.object({ feeBps: wholeNumber(0, 10_000) }))

export const pricingOptions = z.object({
  settlementLayers: optional(layerFilter),
  selectionStrategy: optional(oneOf(['cheapest', 'fastest', 'best'])),
  sponsorSettings: optional(
    z.object({
      gas: flag,
      bridgeFees: flag,
      swapFees: flag,
      protocolFees: flag,
      gasSponsored: olderFlag,
      bridgeFeesSponsored: olderFlag,
      swapFeesSponsored: olderFlag,
      protocolFeesSponsored: olderFlag,
    }),
  ).describe("Fees to take from the project's budget and not from the payer."),
  appFees: feeRate.describe('A fee that the project earns.'),
  protocolFees: feeRate.describe('A fee that the operator keeps.'),
  contractVersion: optional(wholeNumber(firstVersion, newestVersion).pipe(z.literal(contractVersions))).describe(
    "The version of Belay's contracts. The default is the server's, and `/chains` lists those that it has.",
  ),
})

export function toPricing(options: Partial<z.output<typeof pricingOptions>> = {}): PricingOptions {
  const settings = options.sponsorSettings
  const sponsors = (name: 'gas' | 'bridgeFees' | 'swapFees' | 'protocolFees'): boolean =>
    eitherName(`options.sponsorSettings.${name}`, settings?.[name], settings?.[`${name}Sponsored`]) === true
  return {
    contractVersion: options.contractVersion,
    layers: options.settlementLayers,
    strategy: options.selectionStrategy,
    sponsorship: settings && {
      gas: sponsors('gas'),
      bridge: sponsors('bridgeFees'),
      swap: sponsors('swapFees'),
      protocol: sponsors('protocolFees'),
    },
    appFeeBps: options.appFees?.feeBps,
    protocolFeeBps: options.protocolFees?.feeBps,
  }
}

/** In the order of their numbers. */
const signatureModes = [
  'EMISSARY',
  'ERC1271',
  'EMISSARY_ERC1271',
  'ERC1271_EMISSARY',
  'EMISSARY_EXECUTION',
  'EMISSARY_EXECUTION_ERC1271',
  'ERC1271_EMISSARY_EXECUTION',
]

const signatureMode = z.union(
  [
    oneOf([...signatureModes, 'ECDSA']),
    wholeNumber(0, signatureModes.length - 1).transform((mode) => signatureModes[mode]),
  ],
  { error: `Expected 0 to ${signatureModes.length - 1}, or one of ${signatureModes.join(', ')}.` },
)

export const quoteOptions = pricingOptions.extend({
  executionTokensReceived: optional(listOf(address.transform(canonicalToken), limits.sweepTokens)).describe(
    'Tokens that the destination calls produce, to be swept to the recipient.',
  ),
  auxiliaryFunds: optional(amountsByChain).describe(
    'Balances to assume on top of the real ones, by chain id and token.',
  ),
  customDeadline: optional(wholeNumber(0)).describe('Unix seconds, 120 s to 24 h ahead. Only without `tokenRequests`.'),
  feeToken: optional(token).describe('The only token that may pay.'),
  tokenPermits: optional(oneOf([...tokenPermitModes])).describe(
    'When a plain key approves Permit2 by signing an EIP-2612 permit. `auto` is where it lacks gas. Only blanc has permits.',
  ),
  payByTransaction: flag.describe(
    'The route gives a `transaction` to send, in place of signing and submitting. Only blanc has it, and it needs the write scope.',
  ),
  signatureMode: optional(signatureMode).describe(
    "Modes that allow only an emissary, and a Smart Session's (5), are refused.",
  ),
  topupCompact: flag.describe('Must not be true.'),
  quoters: optional(nameFilter(z.string().trim().toLowerCase())).describe('Must allow `uniswap`.'),
})

export const noSmartSessions =
  "Smart Sessions are checked by Rhinestone's emissary contract, which Belay does not call. Sign as the account's owner."

export function refuseForeignOptions(
  { topupCompact, signatureMode, quoters }: Partial<z.output<typeof quoteOptions>>,
  account: AccountSpec,
): void {
  if (topupCompact)
    throw cannotHonour('options.topupCompact', 'Belay does not use The Compact. Funds move through Permit2.')
  if (signatureMode === 'EMISSARY' || signatureMode === 'EMISSARY_EXECUTION')
    throw cannotHonour(
      'options.signatureMode',
      `${signatureMode} needs an emissary of The Compact. Use a mode with ERC1271.`,
    )
  // The SDKs send this mode only for a session, and only an ERC-7579 account can have one.
  if (signatureMode === 'EMISSARY_EXECUTION_ERC1271' && account.type === 'modular')
    throw cannotHonour('options.signatureMode', noSmartSessions)
  const isUniswap = (name: string): boolean => name.startsWith('uniswap')
  if (quoters && ('include' in quoters ? !quoters.include.some(isUniswap) : quoters.exclude.some(isUniswap)))
    throw cannotHonour('options.quoters', 'Belay swaps only on Uniswap, so the filter must allow "uniswap".')
}
