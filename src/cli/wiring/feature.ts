import type { AuditOptions, Finding } from '../../engine/audit/finding.ts'
import type { App } from '../../http/app.ts'
import type { BackgroundJob } from '../../runtime/loop.ts'

/** What a part of the product adds to a process. Making one starts nothing. */
export type Feature = {
  /** Mounts routes that every role serves. */
  operations?(app: App): void
  /** Mounts routes for the `api` role. */
  api?(app: App): void
  /** For the `worker` role. */
  jobs?: BackgroundJob[]
  /** Compares the feature's records with the chains, for `belay audit`. */
  audit?(options?: AuditOptions): Promise<Finding[]>
  close?(): Promise<void>
}
