import { createRequire } from 'node:module'
import type * as Secp256k1 from 'secp256k1'
import {
  bytesToHex,
  type Hex,
  hexToBytes,
  type LocalAccount,
  type Signature,
  serializeSignature,
  serializeTransaction,
} from 'viem'
import { privateKeyToAccount } from 'viem/accounts'
import { keccak } from '../../domain/keccak.ts'

function loadNativeCurve(): typeof Secp256k1 | undefined {
  try {
    return createRequire(import.meta.url)('secp256k1/bindings.js')
  } catch {
    return undefined
  }
}

const nativeCurve = loadNativeCurve()

/** viem's account, with native signing of hashes and transactions on the platforms that have it. */
export function localAccount(privateKey: Hex): LocalAccount {
  const account = privateKeyToAccount(privateKey)
  if (!nativeCurve) return account
  const secret = hexToBytes(privateKey)
  const sign = (hash: Hex): Signature & { yParity: number } => {
    const { signature, recid } = nativeCurve.ecdsaSign(hexToBytes(hash), secret)
    return { r: bytesToHex(signature.subarray(0, 32)), s: bytesToHex(signature.subarray(32)), yParity: recid }
  }
  return {
    ...account,
    sign: async ({ hash }) => serializeSignature(sign(hash)),
    signTransaction: async (transaction, options) =>
      options?.serializer || (transaction.type !== 'eip1559' && transaction.type !== 'eip7702')
        ? account.signTransaction(transaction, options)
        : serializeTransaction(transaction, sign(keccak(serializeTransaction(transaction)))),
  }
}
