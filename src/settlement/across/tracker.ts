import { encodeEventTopics, encodeFunctionData } from 'viem'
import { acrossFillStatuses, spokePoolAbi } from '../../chain/abi/bridges.ts'
import type { Chain } from '../../chain/chain.ts'
import { toChainLog } from '../../chain/logs.ts'
import { readMerged } from '../../chain/merged-reads.ts'
import { minedReceipt } from '../../chain/receipts.ts'
import { chainUnavailable } from '../../chain/rpc/errors.ts'
import type { Evidence } from '../../domain/intent.ts'
import type { Tracker } from '../bridging/bridge.ts'
import { createLogFinder } from '../bridging/events.ts'
import { legOfLog } from '../legs.ts'
import type { AcrossApi } from './api.ts'
import { type Deposit, depositOf, hasFill, hasRefund, type Relay, relayHashOf, spokePoolOf } from './relay.ts'

/** A final block whose time is past the deadline. No later block can hold the fill. */
async function finalBlockAfter(chain: Chain, deadline: number): Promise<number | undefined> {
  const head = await chain.heads.current()
  if (head.timestamp <= deadline) return undefined
  const block = await chain.heads.blockAt(Math.max(0, head.number - chain.config.finalityDepth + 1))
  return block && block.timestamp > deadline ? block.number : undefined
}

async function readFillStatus(chain: Chain, relay: Relay): Promise<{ isFilled: boolean; blockNumber: number }> {
  const args = [relayHashOf(relay, chain.id)] as const
  const read = {
    to: spokePoolOf(chain),
    data: encodeFunctionData({ abi: spokePoolAbi, functionName: 'fillStatuses', args }),
  }
  const answers = await readMerged(chain, [read])
  const status = answers.of(read)
  if (!status) throw chainUnavailable(chain.id)
  return { isFilled: acrossFillStatuses[Number(status)] === 'filled', blockNumber: answers.blockNumber }
}

/** A refund does not name its deposit on chain. Across's API names the transaction, and the chain must bear it out. */
async function findRefund(api: AcrossApi | undefined, origin: Chain, deposit: Deposit): Promise<Evidence | undefined> {
  const txHash = await api?.refundOf(origin.id, deposit.relay.depositId).catch(() => undefined)
  const logs = (txHash && (await minedReceipt(origin, txHash))?.logs.map(toChainLog)) ?? []
  if (!logs[0] || !hasRefund(deposit, logs)) return undefined
  const refund = await legOfLog(origin, logs[0])
  return refund.final ? refund.evidence : undefined
}

export function acrossTracker(api: AcrossApi | undefined): Tracker {
  const findLog = createLogFinder()
  return {
    async track(shipment, earlier) {
      const { origin, destination } = shipment
      const deposit = depositOf(shipment)
      const { relay } = deposit
      const known = { reference: relay.depositId.toString(), stage: 'source-confirmed' } as const
      // The deadline is looked at first: "unfilled" proves nothing unless it was read after that.
      const closedAt = shipment.final ? await finalBlockAfter(destination, relay.fillDeadline) : undefined
      const { isFilled, blockNumber } = await readFillStatus(destination, relay)
      if (!isFilled && closedAt !== undefined && blockNumber >= closedAt)
        return { ...known, state: 'expired', refund: await findRefund(api, origin, deposit) }
      if (!isFilled) return { ...known, state: 'underway' }

      const args = { originChainId: relay.originChainId, depositId: relay.depositId }
      const fill = await findLog(destination, {
        key: relayHashOf(relay, destination.id),
        filter: {
          address: spokePoolOf(destination),
          topics: encodeEventTopics({ abi: spokePoolAbi, eventName: 'FilledRelay', args }),
        },
        matches: (log) => hasFill(relay, destination, [log]),
        notBefore: shipment.startedAt,
      })
      if (!fill) throw chainUnavailable(destination.id)
      return { ...known, state: 'delivered', delivery: await legOfLog(destination, fill, earlier) }
    },
    isDelivery: (shipment, logs) => hasFill(depositOf(shipment).relay, shipment.destination, logs),
    isRefund: (shipment, logs) => hasRefund(depositOf(shipment), logs),
  }
}
