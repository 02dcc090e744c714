import { coreSteps } from './core.ts'
import type { DeploymentContext, DeploymentStep } from './step.ts'

/** Every feature with contracts adds its function here, after those that it depends on. */
const features: ((context: DeploymentContext) => DeploymentStep[])[] = [coreSteps]

/** All that Belay needs on one chain, in order. */
export function deploymentPlan(context: DeploymentContext): DeploymentStep[] {
  return features.flatMap((steps) => steps(context))
}
