import { type Address, type Hex, serializeErc6492Signature, type TypedDataDefinition } from 'viem'
import type { AccountOnChain } from './accounts.ts'
import { packOwnerSignature, replaySafeMessage } from './modular/encoding.ts'

/** What an account's owner signs in place of `hash`. Undefined for an EOA, which signs the hash itself. */
export function wrappedMessage(account: AccountOnChain, address: Address, hash: Hex): TypedDataDefinition | undefined {
  if (account.type === 'modular') return replaySafeMessage(account.deployment.chain.id, address, hash)
  return account.type === 'eoa' ? undefined : account.deployment.wallet.message(address, hash)
}

/** A clone that is not deployed yet needs ERC-6492's wrapper. */
export function accountSignature(account: AccountOnChain, signature: Hex): Hex {
  if (account.type === 'modular') return packOwnerSignature(signature)
  if (account.type === 'eoa' || !account.creation) return signature
  const { factory: address, factoryData: data } = account.creation
  return serializeErc6492Signature({ address, data, signature })
}
