import { type Address, type Hex, serializeErc6492Signature, type TypedDataDefinition } from 'viem'
import { accountMessageDomain, accountMessageTypes } from '../protocol/v1/abi/wallet.ts'
import type { AccountOnChain } from './accounts.ts'

/** What a clone's owner signs in place of `hash`. Undefined for an EOA, which signs the hash itself. */
export function wrappedMessage(account: AccountOnChain, address: Address, hash: Hex): TypedDataDefinition | undefined {
  if (account.type === 'eoa') return undefined
  const domain = { ...accountMessageDomain, verifyingContract: address }
  return { domain, types: accountMessageTypes, primaryType: 'AccountMessage', message: { hash } }
}

/** A clone that is not deployed yet needs ERC-6492's wrapper. */
export function accountSignature(account: AccountOnChain, signature: Hex): Hex {
  if (account.type === 'eoa' || !account.deployment) return signature
  const { factory: address, factoryData: data } = account.deployment
  return serializeErc6492Signature({ address, data, signature })
}
