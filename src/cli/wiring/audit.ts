import { type AuditOptions, type Finding, orUnchecked, withoutRepeats } from '../../engine/audit/finding.ts'
import { allLayers } from '../../layers/all.ts'
import { withPriority } from '../../runtime/priority.ts'
import { createFeatures } from './features.ts'
import type { Core } from './foundation.ts'

/** Every difference between the database and the chains, in each layer and in each feature. */
export function runAudit(core: Core, options?: AuditOptions): Promise<Finding[]> {
  return withPriority('scan', () => auditAll(core, options))
}

async function auditAll(core: Core, options?: AuditOptions): Promise<Finding[]> {
  const features = createFeatures(core)
  try {
    let findings: Finding[] = []
    for (const { audit } of allLayers)
      if (audit) findings = findings.concat(await orUnchecked('the intents', () => audit(core, options)))
    for (const feature of features)
      findings = findings.concat(
        await orUnchecked('a part of the audit', async () => (await feature.audit?.(options)) ?? []),
      )
    return withoutRepeats(findings)
  } finally {
    await Promise.all(features.map((feature) => feature.close?.()))
  }
}
