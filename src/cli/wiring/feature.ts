import type { App } from '../../http/app.ts'
import type { Duty } from '../../runtime/loop.ts'
import type { AuditOptions } from '../../settlement/audit/audit.ts'
import type { Finding } from '../../settlement/audit/finding.ts'

/** What a part of the product adds to a process. Making one starts nothing. */
export type Feature = {
  /** Mounts routes that every role serves. */
  operations?(app: App): void
  /** Mounts routes for the `api` role. */
  api?(app: App): void
  /** For the `worker` role. */
  duties?: Duty[]
  /** Compares the feature's records with the chains, for `belay audit`. */
  audit?(options?: AuditOptions): Promise<Finding[]>
  close?(): Promise<void>
}
