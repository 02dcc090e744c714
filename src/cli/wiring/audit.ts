import { type AuditOptions, auditSettlement } from '../../engine/audit/audit.ts'
import { type Finding, orUnchecked, withoutRepeats } from '../../engine/audit/finding.ts'
import { withPriority } from '../../runtime/priority.ts'
import { createFeatures } from './features.ts'
import type { Core } from './foundation.ts'

/** Every difference between the database and the chains, in settlement and in each feature. */
export function runAudit(core: Core, options?: AuditOptions): Promise<Finding[]> {
  return withPriority('scan', () => auditAll(core, options))
}

async function auditAll(core: Core, options?: AuditOptions): Promise<Finding[]> {
  const features = createFeatures(core)
  try {
    let findings = await orUnchecked('the intents', () => auditSettlement(core, options))
    for (const feature of features)
      findings = findings.concat(
        await orUnchecked('a part of the audit', async () => (await feature.audit?.(options)) ?? []),
      )
    return withoutRepeats(findings)
  } finally {
    await Promise.all(features.map((feature) => feature.close?.()))
  }
}
