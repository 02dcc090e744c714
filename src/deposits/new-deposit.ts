import { type Chain, findToken } from '../chain/evm/chain.ts'
import { type Arrival, type Deposit, type DepositAccount, newDepositId } from '../domain/deposit.ts'
import { outputTokenFor } from './policy.ts'

/** A token that the chain's config does not list is spam, and nothing is ever done with it. */
export function newDeposit(chain: Chain, { projectId, target }: DepositAccount, arrival: Arrival): Deposit {
  const listed = findToken(chain, arrival.token)
  const output = listed && outputTokenFor(target, { chainId: chain.id, token: listed.address, symbol: listed.symbol })
  const problem = listed ? undefined : ({ code: 'TOKEN-1', message: 'The token is not supported.' } as const)
  const now = Date.now()
  return {
    ...arrival,
    id: newDepositId(),
    projectId,
    recipient: target.recipient,
    chainId: chain.id,
    permitKey: null,
    targetChainId: target.chainId,
    targetToken: output ?? target.token,
    status: listed ? 'pending' : 'ignored',
    isSpam: !listed,
    awaits: null,
    dueAt: listed ? now : null,
    intentId: null,
    intentVersion: 0,
    spentAtBlock: null,
    valueMicros: 0,
    detail: { remaining: arrival.amount, quotes: [], failures: 0, problem },
    createdAt: now,
    completedAt: null,
    version: 1,
  }
}
