import { type Address, type Hex, serializeErc6492Signature, type TypedDataDefinition } from 'viem'
import type { AccountOnChain } from './accounts.ts'

/** What a clone's owner signs in place of `hash`. Undefined for an EOA, which signs the hash itself. */
export function wrappedMessage(account: AccountOnChain, address: Address, hash: Hex): TypedDataDefinition | undefined {
  return account.type === 'eoa' ? undefined : account.deployment.wallet.message(address, hash)
}

/** A clone that is not deployed yet needs ERC-6492's wrapper. */
export function accountSignature(account: AccountOnChain, signature: Hex): Hex {
  if (account.type === 'eoa' || !account.creation) return signature
  const { factory: address, factoryData: data } = account.creation
  return serializeErc6492Signature({ address, data, signature })
}
