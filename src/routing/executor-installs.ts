import { evmAddress, multicall3Address } from '../domain/address.ts'
import type { Call } from '../domain/order.ts'
import type { IntentRequest } from '../domain/request.ts'
import type { ExecutorInstall, OriginPlan } from '../domain/route.ts'
import type { Deployment } from '../protocol/deployment.ts'
import { installModuleCall } from '../protocol/executor-install.ts'
import type { AccountState } from './account-state.ts'
import type { QuoteContext } from './context.ts'
import type { OriginDraft } from './layer.ts'

/** The account's call that installs a deployment's executor, if it lacks that one and a signed message can make the call. */
export function installCallFor(request: IntentRequest, state: AccountState, deployment: Deployment): Call | undefined {
  const { account, installMessages } = request
  if (!installMessages || account.type !== 'modular' || !state.installer) return undefined
  if (state.executors.includes(deployment.version)) return undefined
  return installModuleCall(evmAddress(account.address), state.installer.accountId, deployment.addresses.executor)
}

/** One message for each chain where the route runs calls as an account that lacks the executor. */
export function installMessages(
  { request, destination }: QuoteContext,
  drafts: readonly OriginDraft[],
  origins: readonly OriginPlan[],
): ExecutorInstall[] {
  const callers = new Map(
    drafts
      .filter((_, index) => origins[index]?.originOps.ops.length)
      .map(({ origin: { account, deployment } }) => [deployment.chain, { account, deployment }]),
  )
  const { runAs, deployment } = destination
  if (runAs) callers.set(deployment.chain, { account: runAs, deployment })
  return [...callers].flatMap(([{ id: chainId, contracts }, { account, deployment }]): ExecutorInstall[] => {
    const call = installCallFor(request, account, deployment)
    if (!call) return []
    if (request.installMessages !== 'permit2') return [{ kind: 'install', chainId, call }]
    // The message shares the order's nonce. On an origin, a spender that anyone can call would let them use that up.
    const spender = origins.some((origin) => origin.chainId === chainId) ? contracts.treasury : multicall3Address
    return [{ kind: 'install', chainId, call, spender }]
  })
}
