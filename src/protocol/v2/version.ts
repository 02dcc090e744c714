import { bridgesOn } from '../v1/bridges.ts'
import { walletAddresses } from '../v1/deploy/wallet.ts'
import { depositAddress } from '../v1/deposits.ts'
import { v1 } from '../v1/version.ts'
import { walletOn } from '../v1/wallet.ts'
import type { Version } from '../version.ts'
import { depositAddressesV2, escrowAddressesV2, stepsV2 } from './deploy.ts'
import { depositsV2On } from './deposits.ts'
import { settlementV2On } from './settlement.ts'

/** A new escrow, filler and deposit policy, and the accounts that name them. Orders, ids and logs are version 1's. */
export const v2: Version = {
  ...v1,
  escrowAddresses: escrowAddressesV2,
  depositAddress: (treasury, account) => depositAddress(depositAddressesV2(), treasury, account),
  steps: stepsV2,
  on(chain) {
    const core = { ...escrowAddressesV2(), treasury: chain.contracts.treasury }
    return {
      ...settlementV2On(chain, core),
      version: 2,
      chain,
      bridges: bridgesOn(chain),
      deposits: depositsV2On(chain),
      wallet: walletOn(chain, walletAddresses(core)),
    }
  },
}
