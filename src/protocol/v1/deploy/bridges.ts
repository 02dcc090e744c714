import type { Address } from 'viem'
import { permit2Address } from '../../../domain/address.ts'
import { create2Address, create2Step } from '../../deploy/create2.ts'
import type { DeploymentContext, DeploymentStep } from '../../deploy/step.ts'

export type BridgeAddresses = { acrossArbiter: Address; oftArbiter: Address }

/** The same on every chain, for every operator. */
export function bridgeAddresses(): BridgeAddresses {
  return {
    acrossArbiter: create2Address('AcrossArbiter', [permit2Address]),
    oftArbiter: create2Address('OftArbiter', [permit2Address]),
  }
}

/** Both are deployed whatever the config says, so that turning a bridge on later needs no deployment. */
export function bridgeSteps(_context: DeploymentContext): DeploymentStep[] {
  return [create2Step('AcrossArbiter', [permit2Address]), create2Step('OftArbiter', [permit2Address])]
}
