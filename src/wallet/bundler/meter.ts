import {
  type Address,
  decodeErrorResult,
  decodeFunctionResult,
  encodeFunctionData,
  type Hex,
  multicall3Abi,
  numberToHex,
  parseAbi,
  type RpcStateOverride,
} from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { encodeAggregate, type Read } from '../../chain/evm/multicall-codec.ts'
import { RpcError } from '../../chain/evm/rpc/errors.ts'
import { multicall3Address } from '../../domain/address.ts'
import { BelayError } from '../../domain/errors.ts'
import { limits } from '../../domain/request.ts'

export type Metered = { ok: boolean; data: Hex; gas: bigint }

const abi = parseAbi([
  'function delegateAndRevert(address target, bytes data)',
  'error DelegateAndRevert(bool ok, bytes data)',
])

/** Code that returns the gas it was given, at an address that only a state override fills. */
const gauge = { to: '0x0000000000000000000000000000000000006a50', data: '0x', code: '0x5a5f5260205ff3' } as const

const resultsIn = (data: Hex): readonly { success: boolean; returnData: Hex }[] =>
  decodeFunctionResult({ abi: multicall3Abi, functionName: 'aggregate3', data })

function unmeasurable(cause?: unknown): BelayError {
  return new BelayError('simulation-failed', 'The operation could not be simulated. It may use too much gas.', {
    cause,
  })
}

/**
 * Makes calls in turn from an EntryPoint's address, and measures each. Its `delegateAndRevert` lets Multicall3's code act
 * as it. Our lens cannot do this for any account: it is bound to v0.7, and calls a factory from the wrong address.
 */
export async function meter<Name extends string>(
  chain: Chain,
  entryPoint: Address,
  steps: Record<Name, Read | undefined>,
  state: RpcStateOverride,
): Promise<Partial<Record<Name, Metered>>> {
  const named = Object.entries<Read | undefined>(steps).flatMap(([name, call]) => (call ? { name, call } : []))
  const calls = [gauge, ...named.flatMap(({ call }) => [call, gauge])]
  const delegated = encodeFunctionData({
    abi,
    functionName: 'delegateAndRevert',
    args: [multicall3Address, encodeAggregate(calls)],
  })
  // The outer Multicall3 turns the revert into a result, which every node passes on whole.
  const data = encodeAggregate([{ to: entryPoint, data: delegated }])
  const request = { to: multicall3Address, data, gas: numberToHex(2n * limits.callGas) }
  const answer = await chain.rpc
    .request('eth_call', [request, 'latest', { ...state, [gauge.to]: { code: gauge.code } }])
    .catch((cause: unknown) => {
      throw cause instanceof RpcError ? unmeasurable(cause) : cause
    })
  try {
    const [, inner] = decodeErrorResult({ abi, data: resultsIn(answer)[0]?.returnData ?? '0x' }).args
    const results = resultsIn(inner as Hex)
    const gasAt = (index: number): bigint => BigInt(results[index]?.returnData ?? '0x')
    return Object.fromEntries(
      named.map(({ name }, step) => {
        const { success: ok, returnData: data } = results[2 * step + 1] as (typeof results)[number]
        // A call is given 63/64 of the gas that is left.
        return [name, { ok, data, gas: ((gasAt(2 * step) - gasAt(2 * step + 2)) * 64n) / 63n }]
      }),
    ) as Partial<Record<Name, Metered>>
  } catch (cause) {
    // The gas ran out, or the caller's overrides replaced one of these contracts.
    throw unmeasurable(cause)
  }
}
