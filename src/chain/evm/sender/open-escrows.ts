import type { Reader } from '../../../store/database.ts'
import { type EscrowGroup, escrowsToClose } from '../../../store/gas/escrows.ts'
import type { QueuedAction } from './queue.ts'

const keptMs = 1000

/** The escrows whose opening is signed. Only the sender adds to them, so the count errs only on the high side. */
export class OpenEscrows {
  private readonly db: Reader
  private readonly chainId: number
  private groups: EscrowGroup[] = []
  private readAt = 0

  constructor(db: Reader, chainId: number) {
    this.db = db
    this.chainId = chainId
  }

  async read(): Promise<readonly EscrowGroup[]> {
    if (Date.now() - this.readAt < keptMs) return this.groups
    this.groups = (await escrowsToClose(this.db, this.chainId)).filter((group) => group.stage !== 'queued')
    this.readAt = Date.now()
    return this.groups
  }

  noteSigned(batch: readonly QueuedAction[]): void {
    for (const { requester, closeGas } of batch)
      if (requester && closeGas) this.groups.push({ ...requester, stage: 'unfilled', count: 1, closeGas })
  }
}
