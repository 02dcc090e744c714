import { decodeAbiParameters, encodeAbiParameters, type Hex, keccak256, parseAbiParameters } from 'viem'
import { lower } from '../../../domain/address.ts'
import { settlementLayers, type Terms } from '../../../domain/order.ts'

export const termsParameters = parseAbiParameters(
  '(address solver, uint8 layer, uint40 refundAfter, uint8 threshold, address[] attesters, address[] sweepTokens, bytes layerData)',
)

// Quotes of the same second mostly have the same terms, so the last encoding and the last hash are kept.
let lastEncoded: { key: string; encoded: Hex } | undefined
let lastHashed: { encoded: Hex; hash: Hex } | undefined

export function encodeTerms(terms: Terms): Hex {
  const key = JSON.stringify(terms)
  if (lastEncoded?.key !== key)
    lastEncoded = {
      key,
      encoded: encodeAbiParameters(termsParameters, [{ ...terms, layer: settlementLayers.indexOf(terms.layer) }]),
    }
  return lastEncoded.encoded
}

/** The mandate's `q`. */
export function hashTerms(encoded: Hex): Hex {
  if (lastHashed?.encoded !== encoded) lastHashed = { encoded, hash: keccak256(encoded) }
  return lastHashed.hash
}

/** Undefined for bytes that are not terms. */
export function decodeTerms(encoded: Hex): Terms | undefined {
  try {
    const [terms] = decodeAbiParameters(termsParameters, encoded)
    const layer = settlementLayers[terms.layer]
    const { solver, attesters, sweepTokens } = terms
    return (
      layer && {
        ...terms,
        layer,
        solver: lower(solver),
        attesters: attesters.map(lower),
        sweepTokens: sweepTokens.map(lower),
      }
    )
  } catch {
    return undefined
  }
}
