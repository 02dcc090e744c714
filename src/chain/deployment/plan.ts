import { bridgeSteps } from './bridges.ts'
import { coreSteps } from './core.ts'
import { depositSteps } from './deposits.ts'
import type { DeploymentContext, DeploymentStep } from './step.ts'
import { walletSteps } from './wallet.ts'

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
