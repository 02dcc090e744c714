import type { Transaction } from '../database.ts'
import { askForRefill as askFor } from '../gas/refills.ts'

/** The paymaster's deposit on this chain may be low. */
export function askForRefill(tx: Transaction, chainId: number): void {
  askFor(tx, 'paymaster', chainId)
}
