import type { Address } from 'viem'
import { readPermitState } from '../chain/evm/token-support.ts'
import { evmAddress, nativeToken } from '../domain/address.ts'
import type { IntentRequest } from '../domain/request.ts'
import type { PermitState, Source } from './context.ts'
import type { Holdings, Market } from './market.ts'
import { work } from './work.ts'

export function mayUsePermits({ account, tokenPermits = 'never' }: IntentRequest): boolean {
  return account.type === 'eoa' && tokenPermits !== 'never'
}

/** The tokens that the payer is to approve by a permit. Only a payer who needs one waits for this read. */
export async function readPermits(
  request: IntentRequest,
  { market, holdings }: { market: Market; holdings: Holdings },
  sources: readonly Pick<Source, 'token' | 'available' | 'allowance'>[],
): Promise<Map<Address, PermitState>> {
  const permits = new Map<Address, PermitState>()
  const unapproved = sources.filter(({ available, allowance }) => allowance < available)
  if (unapproved.length === 0) return permits
  if (request.tokenPermits === 'auto' && holdings.balance(nativeToken) >= market.weiFor(work.preparation))
    return permits
  const owner = evmAddress(request.account.address)
  await Promise.all(
    unapproved.map(async ({ token }) => {
      const state = await readPermitState(market.chain, token, owner)
      if (state) permits.set(token.address, state)
    }),
  )
  return permits
}
