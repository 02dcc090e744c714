import { hasConfirmations } from '../chain/evm/confirmations.ts'
import { type CallProgress, type Leg, routeOf, callStatuses as statuses, type WalletCall } from '../domain/wallet.ts'
import type { WalletDeps } from './deps.ts'

/** The progress that a client is told: with `wallet.confirmations`, a block that deep counts as final. */
export function progressToTell({ config, chains }: WalletDeps, call: WalletCall): CallProgress {
  const { progress } = call
  const { confirmations } = config.wallet
  if (confirmations === undefined || call.state === 'done') return progress
  const confirm = (leg: Leg): Leg =>
    leg.receipt && hasConfirmations(chains, leg.chainId, leg.receipt.blockNumber, confirmations)
      ? { ...leg, status: leg.receipt.ok ? statuses.confirmed : statuses.reverted }
      : leg
  const origin = confirm(progress.origin)
  const destination = progress.destination && confirm(progress.destination)
  const isCrossing = origin.status === statuses.confirmed && routeOf(call) && destination?.status !== statuses.confirmed
  return { ...progress, status: isCrossing ? statuses.crossing : origin.status, origin, destination }
}
