import { bridgeSteps } from '../v1/deploy/bridges.ts'
import { coreSteps } from '../v1/deploy/core.ts'
import { depositSteps } from '../v1/deploy/deposits.ts'
import { walletSteps } from '../v1/deploy/wallet.ts'
import type { DeploymentContext, DeploymentStep } from './step.ts'

/** Every feature with contracts adds its function here, after those that it depends on. */
const features: ((context: DeploymentContext) => DeploymentStep[])[] = [
  coreSteps,
  walletSteps,
  bridgeSteps,
  depositSteps,
]

/** All that Belay needs on one chain, in order. */
export function deploymentPlan(context: DeploymentContext): DeploymentStep[] {
  return features.flatMap((steps) => steps(context))
}
