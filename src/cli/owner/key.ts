import type { LocalAccount } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import type { Config } from '../../config/schema.ts'
import { lower } from '../../domain/address.ts'
import { currentOwner } from '../../protocol/deploy/owner.ts'
import { loadAccount } from '../secrets/accounts.ts'

export function loadOwner(): LocalAccount {
  const owner = loadAccount('BELAY_OWNER_KEY')
  if (!owner) throw new Error("Set BELAY_OWNER_KEY or BELAY_OWNER_KEY_FILE to the key of the treasury's owner.")
  return owner
}

export async function checkOwner(config: Config, chain: Chain, account: LocalAccount): Promise<void> {
  const [owner, given] = [await currentOwner(chain, config.treasuryOwner), lower(account.address)]
  if (owner !== given)
    throw new Error(
      `BELAY_OWNER_KEY is the key of ${given}, and the treasury's owner on chain ${chain.id} is ${owner}.`,
    )
}
