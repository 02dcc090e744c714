import { versionOf, versionsUpTo } from '../deployments.ts'
import type { DeploymentContext, DeploymentStep } from './step.ts'

/** All that Belay needs on one chain, in order. */
export function deploymentPlan(context: DeploymentContext): DeploymentStep[] {
  return versionsUpTo(context.config.contracts.newest).flatMap((version) => versionOf(version).steps(context))
}
