import { numberToHex, parseEther } from 'viem'
import { expect, vi } from 'vitest'
import { sum } from '../../src/domain/money.ts'
import type { ConfigInput } from '../../src/layers/config.ts'
import { skipClockTo } from '../faults/clock.ts'
import { type Stage, senderKeys } from '../faults/stage.ts'
import { newAccount } from '../support/chains.ts'

type Side = Stage['origin']

/** Budgets and reserves are set in dollars, which gas at an L2's price would not reach. */
export const dearGas = { dearGas: true }
export const withGas = (gas: ConfigInput['gas']) => ({
  ...dearGas,
  configure: (config) => Object.assign(config, { gas }),
})
export const noRefills = withGas({ refillUsdPerDay: 0 })

export function keyBalances({ node }: Side) {
  return Promise.all(senderKeys.map(({ address }) => node.getBalance({ address })))
}

export const keysHold = async (side: Side) => sum(await keyBalances(side))

export async function setKeys({ node }: Side, ...ether: string[]) {
  await Promise.all(
    senderKeys.map(({ address }, index) => node.setBalance({ address, value: parseEther(ether[index] ?? ether[0]) })),
  )
}

async function heavyCall({ node }: Side, bytecode: `0x${string}`) {
  const { address } = newAccount()
  await node.setCode({ address, bytecode })
  return { calls: [{ to: address, value: 0n, data: '0x01' as const }], callGasLimit: 5_000_000n }
}

/** Burns all its gas whenever gas has a price: GASPRICE, ISZERO, JUMPI to the STOP, or else INVALID. */
export const priceBurner = (side: Side) => heavyCall(side, '0x3a15600657fe5b00')

/** Succeeds, and uses 4.6M gas: a loop of 176,000 rounds. */
export const guzzler = (side: Side) => heavyCall(side, '0x6202af805b600190038060045700')

/** Burns all its gas in every block after the one in which it was last armed, so it passes any simulation then. */
export async function blockBurner(side: Side) {
  // SLOAD slot 0, NUMBER, GT, JUMPI to the INVALID, or else STOP.
  const request = await heavyCall(side, '0x5f544311600857005bfe')
  const arm = async () => {
    const value = numberToHex(await side.node.getBlockNumber(), { size: 32 })
    await side.node.setStorageAt({ address: request.calls[0].to, index: 0, value })
  }
  await arm()
  return { request, arm }
}

/** Stands in for a pool that was moved past the swap's limit: the router reverts. */
export const breakSwaps = ({ node, chain }: Side) =>
  node.setCode({ address: chain.contracts.swapRouter, bytecode: '0x5f5ffd' })

/** Moves every clock on, also on a shared stage whose clocks were moved before. */
export async function skipAhead({ origin, destination }: Stage, seconds: number) {
  const time = Math.ceil(Date.now() / 1000) + seconds
  for (const { node } of [origin, destination]) {
    await node.setNextBlockTimestamp({ timestamp: BigInt(time) })
    await node.mine({ blocks: 1 })
  }
  vi.spyOn(Date, 'now').mockRestore()
  skipClockTo(time)
}

export const overBudget = (scope: string) => ({
  code: 'rate-limited',
  context: { reason: `${scope}-gas-budget`, retryAfterSeconds: expect.any(Number) },
})

export const closed = (chainId: number, cause: string) => ({ code: 'lane-closed', context: { chainId, cause } })
