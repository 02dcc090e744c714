import type { DeploymentContext, DeploymentStep } from './step.ts'

export function walletSteps(_context: DeploymentContext): DeploymentStep[] {
  return []
}
