import type { Intent } from '../domain/intent.ts'
import type { Transaction } from './database.ts'

/** Runs inside the transaction that gives an intent a new status, the first included. */
export async function recordIntentEvent(_tx: Transaction, _intent: Intent): Promise<void> {}
