import { isOpenTransfer, sendingName, type Transfer, transferOwner } from '../../domain/transfer.ts'
import type { Finding } from '../../engine/audit/finding.ts'
import { type Account, type AuditDeps, auditAccounts, auditPageSize } from '../../layers/bridge/audit.ts'
import { listTransfers } from '../../store/rebalancing.ts'

function accountOf({ id, plan, progress, createdAt }: Transfer): Account {
  const { sending, delivery, refund } = progress
  const ended = progress.status === 'arrived' ? 'delivered' : 'undelivered'
  return {
    owner: transferOwner(id),
    actionName: sendingName,
    layer: plan.means === 'WRAP' ? undefined : plan.means,
    originChainId: plan.from.chainId,
    destinationChainId: plan.to.chainId,
    tokens: [plan.from, plan.to],
    startedAt: createdAt,
    ended: isOpenTransfer(progress) ? 'no' : ended,
    sending,
    delivery,
    refund,
  }
}

export async function auditTransfers(deps: AuditDeps): Promise<Finding[]> {
  const findings: Finding[] = []
  let before: number | undefined
  do {
    const page = await listTransfers(deps.db, { limit: auditPageSize, before })
    findings.push(...(await auditAccounts(deps, page.map(accountOf))))
    before = page.at(-1)?.seq
  } while (before !== undefined)
  return findings
}
