import type { Devnet } from '../../src/devnet/devnet.ts'
import type { Database } from '../../src/store/database.ts'
import type { Profile } from './profiles.ts'
import type { Wallets } from './wallets.ts'

export type Setting = {
  devnet: Devnet
  profile: Profile
  db: Database
  /** Of the honest project, and of the one whose users are hostile. */
  apiKeys: { honest: string; hostile: string }
  /** They change as processes restart, and any request may fail. */
  apiUrls(): string[]
  wallets: Wallets
  seed: number
  /** How many intents the run was asked for. */
  size: number
  /** Fires when the run is out of time. */
  late: AbortSignal
}

/** Work of `backed-up` is in the backup, and goes on after it. The restored database knows nothing of the rest. */
export type Wave = 'backed-up' | 'forgotten' | 'interrupted'

export type Verdict = { counts: Record<string, number>; problems: string[] }

/** Traffic of one kind. It is made while the chains still mine at once, and then meets the faults. */
export type Workload = (setting: Setting) => Promise<{
  /** Sends all its traffic. */
  drive(): Promise<void>
  /** Sends a little more, around the backup. */
  wave?(wave: Wave): Promise<void>
  /** Called once the database has gone back to the backup. */
  restored?(): void
  /** Hostile traffic has none: the fill of a payer who is over budget may be held until its deadline. */
  isFinished?(): Promise<boolean>
  /** Reads the chains, and says what happened and what is wrong. */
  verify(): Promise<Verdict>
}>

export function count(counts: Record<string, number>, name: string, by = 1) {
  counts[name] = (counts[name] ?? 0) + by
}
