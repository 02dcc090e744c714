import type { DeploymentContext, DeploymentStep } from './step.ts'

export function depositSteps(_context: DeploymentContext): DeploymentStep[] {
  return []
}
