import type { DeploymentContext, DeploymentStep } from './step.ts'

export function bridgeSteps(_context: DeploymentContext): DeploymentStep[] {
  return []
}
