import { LRUCache } from 'lru-cache'
import { encodeEventTopics, encodeFunctionData, type Hex } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { chainUnavailable } from '../../chain/evm/rpc/errors.ts'
import type { BridgeTransfer, Tracker } from '../bridge/bridge.ts'
import type { Search } from '../bridge/events.ts'
import { TransferWatch } from '../bridge/watch.ts'
import { acrossFillStatuses, spokePoolAbi } from './abi.ts'
import type { FindRefund } from './refunds.ts'
import { depositOf, hasFill, hasRefund, type Relay, relayHashOf, spokePoolOf } from './relay.ts'

/** A final block whose time is past the deadline. No later block can hold the fill. */
async function finalBlockAfter(chain: Chain, deadline: number): Promise<number | undefined> {
  if ((await chain.heads.current()).timestamp <= deadline) return undefined
  const block = await chain.heads.finalBlock()
  return block && block.timestamp > deadline ? block.number : undefined
}

function fillSearch({ destination, startedAt }: BridgeTransfer, relay: Relay, key: Hex): Search {
  const args = { originChainId: relay.originChainId, depositId: relay.depositId }
  const topics = encodeEventTopics({ abi: spokePoolAbi, eventName: 'FilledRelay', args })
  return {
    key,
    filter: { address: spokePoolOf(destination), topics },
    matches: (log) => hasFill(relay, destination, [log]),
    notBefore: startedAt,
  }
}

/** Without `findRefund`, an expired deposit stays expired. */
export function acrossTracker(findRefund?: FindRefund): Tracker {
  const watch = new TransferWatch()
  const closings = new LRUCache<Hex, number | 'unfilled'>({ max: 100_000 })

  async function stateOf(transfer: BridgeTransfer, relay: Relay, key: Hex): Promise<'open' | 'filled' | 'expired'> {
    const { destination, startedAt, final } = transfer
    const closedAt = closings.get(key) ?? (final ? await finalBlockAfter(destination, relay.fillDeadline) : undefined)
    if (closedAt === 'unfilled') return 'expired'
    closings.set(key, closedAt)
    const data = encodeFunctionData({ abi: spokePoolAbi, functionName: 'fillStatuses', args: [key] })
    const read = { to: spokePoolOf(destination), data }
    const answers = await watch.read(destination, key, startedAt, [read])
    const status = answers.of(read)
    if (!status) throw chainUnavailable(destination.id)
    if (acrossFillStatuses[Number(status)] === 'filled') return 'filled'
    // "Unfilled" proves nothing unless it was read at or after the block that closed the deposit.
    if (closedAt === undefined || answers.blockNumber < closedAt) return 'open'
    closings.set(key, 'unfilled')
    return 'expired'
  }

  return {
    async track(transfer, earlier) {
      const { destination } = transfer
      const deposit = depositOf(transfer)
      const { relay } = deposit
      const key = relayHashOf(relay, destination.id)
      const known = { reference: relay.depositId.toString(), stage: 'source-confirmed' } as const
      const seen = await watch.delivery(destination, key)
      const state = seen ? 'filled' : await stateOf(transfer, relay, key)
      if (state === 'open') return { ...known, state: 'underway' }
      if (state === 'expired') return { ...known, state, refund: await findRefund?.(transfer, deposit) }
      const delivery = seen ?? (await watch.findDelivery(destination, fillSearch(transfer, relay, key), earlier))
      if (!delivery) throw chainUnavailable(destination.id)
      return { ...known, state: 'delivered', delivery }
    },
    canRead: ({ config }) => config.bridges.across !== undefined,
    isDelivery: (transfer, logs) => hasFill(depositOf(transfer).relay, transfer.destination, logs),
    isRefund: (transfer, logs) => hasRefund(depositOf(transfer), logs),
  }
}
