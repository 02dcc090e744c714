import { decodeFunctionData, getAbiItem, type Hex, toFunctionSelector } from 'viem'
import { fillIdOf } from '../../domain/fill-id.ts'
import { keccak } from '../../domain/keccak.ts'
import type { Order } from '../../domain/order.ts'
import { escrowAbi } from '../../protocol/v1/abi/core.ts'

const openings = new RegExp(
  (['open', 'deposit'] as const)
    .map((name) => toFunctionSelector(getAbiItem({ abi: escrowAbi, name })).slice(2))
    .join('|'),
  'g',
)

function orderAt(data: Hex, fillId: Hex): Order | undefined {
  try {
    const order = decodeFunctionData({ abi: escrowAbi, data }).args[0] as Order
    return fillIdOf({ ...order, ...order.mandate }, keccak) === fillId ? order : undefined
  } catch {
    return undefined
  }
}

/**
 * The order behind an escrow, which names the destination and the deadline. It lies somewhere in the opening's calldata,
 * maybe inside a user operation, and is believed only if it hashes to the fill id.
 */
export function findOrder(calldata: Hex, fillId: Hex): Order | undefined {
  for (const { index } of calldata.matchAll(openings)) {
    const order = index % 2 === 0 && orderAt(`0x${calldata.slice(index)}`, fillId)
    if (order) return order
  }
  return undefined
}
