import type { Address } from 'viem'
import type { Usd } from './money.ts'

export const scopes = ['read', 'write'] as const
export type Scope = (typeof scopes)[number]

/** A tenant. */
export type Project = {
  id: string
  name: string
  /** What is left for paying its users' fees. */
  sponsorBudget: Usd
  appFeesPending: Usd
  appFeesWithdrawable: Usd
  /** Where its app fees are paid. */
  payoutAddress: Address | undefined
  createdAt: number
}

/** Who an API key stands for. */
export type Caller = { keyId: string; projectId: string; scopes: Scope[] }
