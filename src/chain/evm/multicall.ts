import { type Hex, hexToBigInt, toFunctionSelector } from 'viem'
import { multicall3Address } from '../../domain/address.ts'
import type { Call } from '../../domain/order.ts'
import type { Chain } from './chain.ts'
import { decodeAggregate, encodeAggregate, type Read } from './multicall-codec.ts'

/** Makes users' calls from Multicall3, which holds nobody's funds. A call that fails is skipped. */
export function viaMulticall(calls: readonly Read[]): Call[] {
  return calls.length === 0 ? [] : [{ to: multicall3Address, value: 0n, data: encodeAggregate(calls) }]
}

const blockNumberRead: Read = { to: multicall3Address, data: toFunctionSelector('getBlockNumber()') }
// On Arbitrum `block.number` is Ethereum's, and the ArbSys precompile has the chain's own.
const arbitrumBlockNumberRead: Read = {
  to: '0x0000000000000000000000000000000000000064',
  data: toFunctionSelector('arbBlockNumber()'),
}

/**
 * Reads at the newest block in one call, and says which block that was. A read that reverts gives undefined. Reads given
 * as a function are collected only when the call has its turn.
 */
export async function readMany(
  chain: Chain,
  reads: readonly Read[] | (() => readonly Read[]),
): Promise<{ results: (Hex | undefined)[]; blockNumber: number }> {
  const numberReads = chain.config.l1Fee === 'arbitrum' ? [arbitrumBlockNumberRead, blockNumberRead] : [blockNumberRead]
  let count = 0
  const data = await chain.rpc.send('eth_call', () => {
    const asked = typeof reads === 'function' ? reads() : reads
    count = asked.length
    return [{ to: multicall3Address, data: encodeAggregate([...asked, ...numberReads]) }, 'latest']
  })
  const results = decodeAggregate(data as Hex, count + numberReads.length)
  const blockNumber = results.splice(count).find((result) => result !== undefined)
  return { results, blockNumber: Number(hexToBigInt(blockNumber ?? '0x0')) }
}
