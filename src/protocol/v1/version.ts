import type { Version } from '../version.ts'
import { bridgesOn } from './bridges.ts'
import { bridgeSteps } from './deploy/bridges.ts'
import { coreSteps, escrowAddresses } from './deploy/core.ts'
import { depositAddresses, depositSteps } from './deploy/deposits.ts'
import { walletAddresses, walletSteps } from './deploy/wallet.ts'
import { depositAddress, depositsOn } from './deposits.ts'
import { orders } from './orders.ts'
import { paymasterTopics } from './paymaster.ts'
import { settlementOn } from './settlement.ts'
import { walletOn } from './wallet.ts'

/** The contracts of the first release. */
export const v1: Version = {
  orders,
  escrowAddresses,
  depositAddress: (treasury, account) => depositAddress(depositAddresses(), treasury, account),
  gasChargedTopic: paymasterTopics.charged,
  steps: (context) => [coreSteps, walletSteps, bridgeSteps, depositSteps].flatMap((steps) => steps(context)),
  on(chain) {
    const core = { ...escrowAddresses(), treasury: chain.contracts.treasury }
    return {
      ...settlementOn(chain, core),
      version: 1,
      chain,
      bridges: bridgesOn(chain),
      deposits: depositsOn(chain, depositAddresses()),
      wallet: walletOn(chain, walletAddresses(core)),
    }
  },
}
