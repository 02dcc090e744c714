import {
  type Address,
  decodeEventLog,
  decodeFunctionData,
  encodeFunctionData,
  getAbiItem,
  type Hex,
  pad,
  toEventSelector,
  toFunctionSelector,
} from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { readWord } from '../../chain/evm/read-word.ts'
import type { EventLog } from '../../domain/action.ts'
import { lower } from '../../domain/address.ts'
import type { EscrowRecord, EscrowStatus, Order } from '../../domain/order.ts'
import type { CoreAddresses, Settlement, SettlementEvent } from '../deployment.ts'
import { escrowAbi, escrowStatuses, fillerAbi } from './abi/core.ts'
import { orders } from './orders.ts'

export const settlementTopics: Record<SettlementEvent, Hex> = {
  opened: toEventSelector(getAbiItem({ abi: escrowAbi, name: 'Opened' })),
  released: toEventSelector(getAbiItem({ abi: escrowAbi, name: 'Released' })),
  refunded: toEventSelector(getAbiItem({ abi: escrowAbi, name: 'Refunded' })),
  settled: toEventSelector(getAbiItem({ abi: escrowAbi, name: 'Settled' })),
  filled: toEventSelector(getAbiItem({ abi: fillerAbi, name: 'Filled' })),
}

const openings = new RegExp(
  (['open', 'deposit'] as const)
    .map((name) => toFunctionSelector(getAbiItem({ abi: escrowAbi, name })).slice(2))
    .join('|'),
  'g',
)

function orderAt(data: Hex, fillId: Hex): Order | undefined {
  try {
    const order = decodeFunctionData({ abi: escrowAbi, data }).args[0] as Order
    return orders.fillId({ ...order, ...order.mandate }) === fillId ? order : undefined
  } catch {
    return undefined
  }
}

/** An order is believed only if it hashes to the fill id. */
function findOrder(calldata: Hex, fillId: Hex): Order | undefined {
  for (const { index } of calldata.matchAll(openings)) {
    const order = index % 2 === 0 && orderAt(`0x${calldata.slice(index)}`, fillId)
    if (order) return order
  }
  return undefined
}

function recordIn({ data, topics }: EventLog): EscrowRecord {
  const { claim } = decodeEventLog({
    abi: escrowAbi,
    eventName: 'Opened',
    data,
    topics: topics as [Hex, Hex, Hex],
  }).args
  return {
    ...claim,
    payer: lower(claim.payer),
    solver: lower(claim.solver),
    attesters: claim.attesters.map(lower),
    inputs: claim.inputs.map(({ token, amount }) => ({ token: lower(token), amount })),
  }
}

type Reads = Pick<
  Settlement,
  'escrowStatus' | 'isFilled' | 'filterFor' | 'ownFills' | 'isEvent' | 'recordIn' | 'findOrder'
>

export function settlementReads(chain: Chain, { escrow, filler, treasury }: CoreAddresses): Reads {
  const emitterOf = (event: SettlementEvent): Address => (event === 'filled' ? filler : escrow)
  return {
    async escrowStatus(escrowId, atBlock) {
      const data = encodeFunctionData({ abi: escrowAbi, functionName: 'statusOf', args: [escrowId] })
      return escrowStatuses[Number(await readWord(chain, { to: escrow, data }, atBlock))] as EscrowStatus
    },
    async isFilled(fillId, atBlock) {
      const data = encodeFunctionData({ abi: fillerAbi, functionName: 'isFilled', args: [fillId] })
      return (await readWord(chain, { to: filler, data }, atBlock)) === 1n
    },
    filterFor: (event, id) => ({ address: emitterOf(event), topics: [settlementTopics[event], ...(id ? [id] : [])] }),
    ownFills: { address: filler, topics: [settlementTopics.filled, null, pad(treasury)] },
    isEvent: ({ address, topics }, event, id = topics[1]) =>
      address === emitterOf(event) && topics[0] === settlementTopics[event] && topics[1] === id,
    recordIn,
    findOrder,
  }
}
