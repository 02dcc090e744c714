import type { Context } from 'hono'
import { hasConfirmations } from '../../chain/evm/confirmations.ts'
import { type IntentStatus, intentStatuses } from '../../domain/intent.ts'
import type { Unsubscribe } from '../../runtime/loop.ts'
import type { StatusRow } from '../../store/intent-status.ts'
import type { Services } from './operation.ts'

type Subject = Pick<StatusRow, 'progress' | 'destinationChainId'>

/** `finalityStatus` is the stored status, for a caller who may be answered early. */
export type ShownStatus = { status: IntentStatus; finalityStatus?: IntentStatus }

/** The status as one caller reads it. The vendor's SDKs poll for ever on EXPIRED, and wait on through FILLED. */
export class CallerStatus {
  private readonly chains: Services['chains']
  private readonly isSdk: boolean
  private readonly confirmations: number | undefined

  constructor(c: Context, { chains, config }: Services) {
    this.chains = chains
    this.isSdk = c.req.header('x-sdk-version') !== undefined
    this.confirmations = this.isSdk ? config.server.sdkConfirmations : undefined
  }

  /** `fillStands` is false for an old entry of the history whose fill a reorg has since undone. */
  of(subject: Subject, fillStands = true): ShownStatus {
    const stored = subject.progress.status
    const status = this.read(stored, fillStands && this.isConfirmed(subject))
    return this.confirmations === undefined ? { status } : { status, finalityStatus: stored }
  }

  /** The stored statuses that can read as one of these. */
  storedAs(asked: readonly IntentStatus[]): IntentStatus[] {
    const { confirmations } = this
    const cases = confirmations === undefined ? [false] : confirmations === 1 ? [true] : [false, true]
    return intentStatuses.filter((stored) => cases.some((confirmed) => asked.includes(this.read(stored, confirmed))))
  }

  /** A block can change what the caller reads while the intent stays as it is. */
  wakeOnBlock(latest: () => Subject): (wake: () => void) => Unsubscribe[] {
    const chain = (this.confirmations ?? 1) > 1 ? this.chains.get(latest().destinationChainId) : undefined
    if (!chain) return () => []
    let wasConfirmed = this.isConfirmed(latest())
    return (wake) => [
      chain.heads.onHead(() => {
        const isConfirmed = this.isConfirmed(latest())
        if (isConfirmed !== wasConfirmed) wake()
        wasConfirmed = isConfirmed
      }),
    ]
  }

  private isConfirmed({ progress: { fill }, destinationChainId }: Subject): boolean {
    if (!fill || this.confirmations === undefined) return false
    return hasConfirmations(this.chains, destinationChainId, fill.blockNumber, this.confirmations)
  }

  private read(stored: IntentStatus, isConfirmed: boolean): IntentStatus {
    if (stored === 'FILLED' && isConfirmed) return 'COMPLETED'
    return stored === 'EXPIRED' && this.isSdk ? 'FAILED' : stored
  }
}
