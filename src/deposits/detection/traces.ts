import type { Address, Hex } from 'viem'
import { lower } from '../../domain/address.ts'

export type CoinTransfer = { txHash: Hex; from: Address; to: Address; amount: bigint }

export function coinTransfer(txHash: Hex, from?: Address, to?: Address | null, value?: Hex): CoinTransfer[] {
  const amount = value && value !== '0x' ? BigInt(value) : 0n
  return from && to && amount > 0n ? [{ txHash, from: lower(from), to: lower(to), amount }] : []
}

/** An entry of `trace_block`. */
export type FlatTrace = {
  type: string
  transactionHash?: Hex | null
  traceAddress: number[]
  error?: string | null
  action: {
    callType?: string
    from?: Address
    to?: Address
    value?: Hex
    address?: Address
    refundAddress?: Address
    balance?: Hex
  }
}

/** A frame that failed undoes the frames under it, though they show no error of their own. */
export function transfersInFlatTraces(traces: readonly FlatTrace[]): CoinTransfer[] {
  let failed: string | undefined
  return traces.flatMap(({ type, transactionHash: txHash, traceAddress, error, action }) => {
    const path = `${[txHash, ...traceAddress].join('/')}/`
    if (!txHash || (failed && path.startsWith(failed))) return []
    if (error) {
      failed = path
      return []
    }
    if (type === 'suicide') return coinTransfer(txHash, action.address, action.refundAddress, action.balance)
    return action.callType === 'call' ? coinTransfer(txHash, action.from, action.to, action.value) : []
  })
}

type Frame = { type: string; from?: Address; to?: Address; value?: Hex; error?: string; calls?: Frame[] }

/** An entry of `debug_traceBlockByNumber` under the call tracer. */
export type CallTrace = { txHash?: Hex; result?: Frame }

export function transfersInCallTraces(traces: readonly CallTrace[]): CoinTransfer[] {
  return traces.flatMap(({ txHash, result }) => {
    if (!txHash || !result) throw new Error('A trace lacks its transaction or its result.')
    const walk = ({ type, from, to, value, error, calls = [] }: Frame): CoinTransfer[] => {
      if (error) return []
      const own = type === 'CALL' || type === 'SELFDESTRUCT' ? coinTransfer(txHash, from, to, value) : []
      return [...own, ...calls.flatMap(walk)]
    }
    return walk(result)
  })
}
