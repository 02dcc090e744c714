import { type Address, encodeEventTopics, encodeFunctionData, type Hex, hexToBigInt, size, slice, zeroHash } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { eventsIn } from '../../chain/evm/logs.ts'
import { chainUnavailable } from '../../chain/evm/rpc/errors.ts'
import type { EventLog } from '../../domain/action.ts'
import { lower } from '../../domain/address.ts'
import type { BridgeTransfer, Tracker } from '../bridge/bridge.ts'
import { addressIn } from '../bridge/events.ts'
import { TransferWatch } from '../bridge/watch.ts'
import { layerZeroEndpointAbi, oftAbi } from './abi.ts'

type Packet = { guid: Hex; nonce: bigint; srcEid: number; sender: Hex; receiver: Address }

const packetHeaderBytes = 113

/** The last one, since a payer's setup calls run first and may log anything. */
function packetOf({ origin, logs }: BridgeTransfer): Packet {
  const guid = eventsIn(logs, oftAbi, 'OFTSent').at(-1)?.args.guid
  const packet = eventsIn(logs, layerZeroEndpointAbi, 'PacketSent')
    .map(({ args }) => args.encodedPayload)
    .findLast((bytes) => size(bytes) >= packetHeaderBytes && slice(bytes, 81, packetHeaderBytes) === guid)
  if (!guid || !packet) throw new Error(`A sending on chain ${origin.id} logged no OFT message.`)
  // Version (1 byte), nonce (8), source id (4), sender (32), destination id (4), receiver (32), GUID (32).
  return {
    guid,
    nonce: hexToBigInt(slice(packet, 1, 9)),
    srcEid: Number(slice(packet, 9, 13)),
    sender: slice(packet, 13, 45),
    receiver: addressIn(slice(packet, 49, 81)),
  }
}

function hasReceipt({ guid, receiver }: Packet, logs: readonly EventLog[]): boolean {
  return eventsIn(logs, oftAbi, 'OFTReceived').some(({ address, args }) => address === receiver && args.guid === guid)
}

/** An endpoint holds a message's hash from its verification to its execution. Its owner can also discard it. */
async function readInbox(
  watch: TransferWatch,
  { destination: chain, startedAt }: BridgeTransfer,
  endpoint: Address,
  packet: Packet,
): Promise<'absent' | 'verified' | 'gone'> {
  const path = [packet.receiver, packet.srcEid, packet.sender] as const
  const abi = layerZeroEndpointAbi
  const reads = [
    encodeFunctionData({ abi, functionName: 'inboundPayloadHash', args: [...path, packet.nonce] }),
    encodeFunctionData({ abi, functionName: 'lazyInboundNonce', args: path }),
  ].map((data) => ({ to: endpoint, data }))
  const answers = await watch.read(chain, packet.guid, startedAt, reads)
  const [payloadHash, passedNonce] = reads.map(answers.of)
  if (!payloadHash || !passedNonce) throw chainUnavailable(chain.id)
  if (payloadHash !== zeroHash) return 'verified'
  return BigInt(passedNonce) >= packet.nonce ? 'gone' : 'absent'
}

export function oftTracker(): Tracker {
  const watch = new TransferWatch()
  const endpoints = new Map<string, Address>()
  async function endpointOf(chain: Chain, oft: Address): Promise<Address> {
    const key = `${chain.id}:${oft}`
    const endpoint =
      endpoints.get(key) ??
      lower<Address>(await chain.client.readContract({ address: oft, abi: oftAbi, functionName: 'endpoint' }))
    endpoints.set(key, endpoint)
    return endpoint
  }

  return {
    async track(transfer, earlier) {
      const { destination } = transfer
      const packet = packetOf(transfer)
      const { guid: reference, receiver } = packet
      const known = await watch.delivery(destination, reference)
      if (known) return { reference, stage: 'delivering', state: 'delivered', delivery: known }
      const inbox = await readInbox(watch, transfer, await endpointOf(destination, receiver), packet)
      if (inbox === 'absent')
        return { reference, stage: transfer.final ? 'inflight' : 'source-confirmed', state: 'underway' }
      const topics = encodeEventTopics({ abi: oftAbi, eventName: 'OFTReceived', args: { guid: reference } })
      const search = {
        key: reference,
        filter: { address: receiver, topics },
        matches: (log: EventLog) => hasReceipt(packet, [log]),
        notBefore: transfer.startedAt,
      }
      const delivery = inbox === 'gone' && (await watch.findDelivery(destination, search, earlier))
      if (!delivery) return { reference, stage: 'delivering', state: 'underway' }
      return { reference, stage: 'delivering', state: 'delivered', delivery }
    },
    canRead: () => true,
    isDelivery: (transfer, logs) => hasReceipt(packetOf(transfer), logs),
    isRefund: () => false,
  }
}
