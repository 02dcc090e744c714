import type { Hex } from 'viem'
import { type Chain, type Chains, requireChain } from '../../chain/evm/chain.ts'
import { toChainLog } from '../../chain/evm/logs.ts'
import { outcomesIn } from '../../chain/evm/outcomes.ts'
import { minedReceipt } from '../../chain/evm/receipts.ts'
import type { EventLog, Outcome } from '../../domain/action.ts'
import { evmTxHash } from '../../domain/address.ts'
import { evmChainId } from '../../domain/chain-id.ts'
import { actionIdOf } from '../../domain/ids.ts'
import { type Evidence, type Intent, isFinal, ownerOf } from '../../domain/intent.ts'
import { bridgeLayers } from '../../domain/layer.ts'
import type { BridgeLayer } from '../../domain/order.ts'
import type { OriginPlan } from '../../domain/route.ts'
import { type Finding, orUnchecked, unchecked } from '../../engine/audit/finding.ts'
import { type Place, retiredProblem } from '../../engine/audit/retired.ts'
import { claimName } from '../../engine/claim-calls.ts'
import { actionsOf } from '../../store/actions.ts'
import type { Reader } from '../../store/database.ts'
import { intentPages } from '../../store/intent-pages.ts'
import type { Trackers } from './bridge.ts'
import { isOverdue } from './overdue.ts'

export type AuditDeps = { db: Reader; chains: Chains; trackers: Trackers; overdueSeconds: number }

/** What the database says of an intent on a bridge, or of a rebalancing transfer. */
export type Account = {
  owner: string
  actionName: string
  /** Undefined for a wrap or an unwrap, which is over once it is sent. */
  layer: BridgeLayer | undefined
  originChainId: number
  destinationChainId: number
  /** The tokens that it moves. */
  tokens: Place[]
  startedAt: number
  ended: 'no' | 'delivered' | 'undelivered'
  sending: Evidence | undefined
  delivery: Evidence | undefined
  refund: Evidence | undefined
}

async function logsOf(chain: Chain, evidence: Evidence | undefined): Promise<EventLog[]> {
  return (evidence && (await minedReceipt(chain, evmTxHash(evidence.txHash)))?.logs.map(toChainLog)) ?? []
}

async function outcomeOnChain(chain: Chain, account: Account, txHash: Hex | undefined): Promise<Outcome | undefined> {
  const id = actionIdOf(account.owner, account.actionName)
  const receipt = txHash && (await minedReceipt(chain, txHash))
  return receipt && outcomesIn(receipt, chain.contracts, [{ id, keepLogs: true }]).get(id)
}

async function problemWith(deps: AuditDeps, account: Account): Promise<string | undefined> {
  const { layer, ended, sending, startedAt } = account
  const ends = [{ chainId: account.originChainId }, { chainId: account.destinationChainId }]
  if (ended === 'no') {
    const overdue = 'is overdue: it is neither delivered nor refunded'
    const retired = retiredProblem(deps.chains, [...ends, ...account.tokens])
    return retired ?? (isOverdue(startedAt, deps.overdueSeconds) ? overdue : undefined)
  }
  // What ended on a chain or a bridge that has since left the config cannot be checked, and is no difference.
  const isKnown = ({ chainId }: Place): boolean => {
    const chain = deps.chains.get(chainId)
    return chain !== undefined && (!layer || deps.trackers[layer].canRead(chain))
  }
  if (!ends.every(isKnown)) return undefined
  const origin = requireChain(deps.chains, account.originChainId)
  if (!sending) {
    if (ended === 'delivered') return 'is recorded as delivered, and no sending is recorded'
    const action = (await actionsOf(deps.db, account.owner)).find(({ name }) => name === account.actionName)
    const outcome = await outcomeOnChain(origin, account, action?.outcome?.txHash)
    return outcome?.ok ? `is recorded as never sent, and ${outcome.txHash} sent it` : undefined
  }
  const outcome = await outcomeOnChain(origin, account, evmTxHash(sending.txHash))
  if (!outcome?.ok) return `is recorded as sent in ${sending.txHash}, and chain ${origin.id} does not show that`
  if (!layer) return undefined

  const destination = requireChain(deps.chains, account.destinationChainId)
  const transfer = { origin, destination, logs: outcome.logs ?? [], final: true, startedAt }
  const tracker = deps.trackers[layer]
  if (ended === 'delivered')
    return tracker.isDelivery(transfer, await logsOf(destination, account.delivery))
      ? undefined
      : `is recorded as delivered, and chain ${destination.id} does not show that`
  return tracker.isRefund(transfer, await logsOf(origin, account.refund))
    ? undefined
    : `ended without delivery, and chain ${origin.id} does not show its refund`
}

/** Holds each record against the receipts that it names. */
export async function auditAccounts(deps: AuditDeps, accounts: readonly Account[]): Promise<Finding[]> {
  const findings = accounts.map((account) => {
    const subject = account.owner.replace(':', ' ')
    return orUnchecked(subject, async () => {
      const problem = await problemWith(deps, account)
      return problem ? [{ subject, problem }] : []
    })
  })
  return (await Promise.all(findings)).flat()
}

function accountOf({ id, route, progress, createdAt }: Intent): Account {
  const { chainId } = route.origins[0] as OriginPlan
  const ended = progress.status === 'COMPLETED' ? 'delivered' : 'undelivered'
  return {
    owner: ownerOf(id),
    actionName: claimName(chainId),
    layer: route.layer as BridgeLayer,
    originChainId: evmChainId(chainId),
    destinationChainId: evmChainId(route.destination.chainId),
    tokens: [...route.cost.inputs, ...route.cost.outputs],
    startedAt: createdAt,
    ended: isFinal(progress.status) ? ended : 'no',
    sending: progress.origins[0]?.claim,
    delivery: progress.fill,
    refund: progress.origins[0]?.refund,
  }
}

export const auditPageSize = 50

export async function auditBridgeIntents(deps: AuditDeps): Promise<Finding[]> {
  const findings: Finding[] = []
  const onUnreadable = (id: string, error: unknown): void => void findings.push(unchecked(`intent ${id}`, error))
  for await (const page of intentPages(deps.db, { layers: bridgeLayers }, { limit: auditPageSize, onUnreadable })) {
    const audits = page.map((intent) =>
      orUnchecked(`intent ${intent.id}`, () => auditAccounts(deps, [accountOf(intent)])),
    )
    findings.push(...(await Promise.all(audits)).flat())
  }
  return findings
}
