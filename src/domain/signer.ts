import { BelayError } from './errors.ts'
import { limits } from './request.ts'

/** What one check of an account's signature takes on a chain, and the signature's size. */
export type SignerCost = { chainId: number; gas: bigint; bytes: number }

/** One ECDSA owner behind ERC-1271. It is the least that a contract account is charged for. */
export const ordinarySignerGas = 25_000n

/** A chain where the signer has not been measured is taken to be as dear as the dearest where it has. */
export function signerGasOn(known: readonly SignerCost[], chainId: number): Omit<SignerCost, 'chainId'> {
  const cost = known.find((entry) => entry.chainId === chainId) ?? known.toSorted((a, b) => Number(b.gas - a.gas))[0]
  return cost && cost.gas > ordinarySignerGas ? cost : { gas: ordinarySignerGas, bytes: 0 }
}

export function withMeasured(known: readonly SignerCost[], measured: readonly SignerCost[]): SignerCost[] {
  return [...known.filter(({ chainId }) => measured.every((entry) => entry.chainId !== chainId)), ...measured]
}

export function refuseDearSigner({ chainId, gas }: SignerCost, field: string): void {
  if (gas <= limits.signerGas) return
  const message = `The account's signature check on chain ${chainId} takes more than ${limits.signerGas} gas, which is the limit. Use a cheaper signer.`
  throw new BelayError('unsupported-option', message, {
    field,
    context: { chainId, reason: 'signer-gas', limit: limits.signerGas.toString() },
  })
}
