import type { Devnet } from '../../src/devnet/devnet.ts'
import type { Database } from '../../src/store/database.ts'

export type Setting = {
  devnet: Devnet
  db: Database
  apiKey: string
  seed: number
  /** How many intents the run was asked for. */
  size: number
  /** Fires when the run is out of time. */
  late: AbortSignal
}

/** Traffic of one kind. It is made while the chains still mine at once, and then meets the faults. */
export type Workload = (setting: Setting) => Promise<{
  /** Sends all its traffic. The URLs change as processes restart, and any request may fail. */
  drive(apiUrls: () => string[]): Promise<void>
  isFinished(): Promise<boolean>
  /** Reads the chains, and says what happened and what is wrong. */
  verify(): Promise<{ counts: Record<string, number>; problems: string[] }>
}>
