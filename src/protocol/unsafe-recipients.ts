import { type Chain, findToken } from '../chain/evm/chain.ts'
import { type AccountId, multicall3Address, nativeToken, nativeTokenAlias, permit2Address } from '../domain/address.ts'
import { BelayError } from '../domain/errors.ts'
import { knownOn } from './deployments.ts'

const contractsByChain = new WeakMap<Chain, ReadonlySet<AccountId | undefined>>()

/** Funds sent to these are lost, or are anyone's for the taking. */
function unsafeContracts(chain: Chain): ReadonlySet<AccountId | undefined> {
  const known = contractsByChain.get(chain)
  if (known) return known
  const ours = knownOn(chain).flatMap(({ addresses, bridges, deposits, wallet }) =>
    [addresses, bridges.arbiters, deposits.addresses, wallet.addresses].flatMap((group) => Object.values(group)),
  )
  const others = [nativeToken, nativeTokenAlias, permit2Address, multicall3Address, chain.config.uniswap?.router]
  const unsafe = new Set([...ours, ...others])
  contractsByChain.set(chain, unsafe)
  return unsafe
}

/** For every payment whose recipient a person chooses. `also` are unsafe for this payment only. */
export function refuseUnsafeRecipient(chain: Chain, address: AccountId, field?: string, also: AccountId[] = []): void {
  if (unsafeContracts(chain).has(address) || also.includes(address) || findToken(chain, address))
    throw new BelayError('invalid-request', `Funds sent to ${address} would be lost.`, { field })
}
