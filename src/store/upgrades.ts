import { firstVersion } from '../domain/contract-version.ts'
import type { Upgrade } from './json.ts'

// The one place where stored JSON of an older format is brought up to date. To change a stored type, add a step to its list.

const withFirstVersion: Upgrade = (value) => Object.assign(value, { contractVersion: firstVersion })

export const routeUpgrades: Upgrade[] = [withFirstVersion]

export const walletPlanUpgrades: Upgrade[] = [
  (plan) => {
    if (plan.route) withFirstVersion(plan.route as typeof plan)
    return plan.type === 'user-operation' ? withFirstVersion(plan) : plan
  },
]
