import { encodeFunctionData } from 'viem'
import { vi } from 'vitest'
import { claimOf } from '../../src/protocol/orders.ts'
import { escrowAbi } from '../../src/protocol/v1/abi/core.ts'
import { send } from '../support/chains.ts'
import type { Order, Stage } from './stage.ts'

/** Moves this process's clock to a time in Unix seconds, until the mocks are restored. */
export function skipClockTo(time: number | bigint) {
  const now = Date.now.bind(Date)
  const aheadMs = Number(time) * 1000 - now()
  vi.spyOn(Date, 'now').mockImplementation(() => now() + aheadMs)
}

/** Moves both chains' clocks too, and mines a block on each. */
export async function skipTo({ origin, destination }: Stage, time: number | bigint) {
  for (const { node } of [origin, destination]) {
    await node.setNextBlockTimestamp({ timestamp: BigInt(time) })
    await node.mine({ blocks: 1 })
  }
  skipClockTo(time)
}

export async function refundAsStranger(stage: Stage, { route }: Order) {
  const { chain } = stage.origin
  const data = encodeFunctionData({ abi: escrowAbi, functionName: 'refund', args: [claimOf(route, route.origins[0])] })
  return (await send(chain, await stage.newPayer(), { to: chain.contracts.escrow, data })).transactionHash
}
