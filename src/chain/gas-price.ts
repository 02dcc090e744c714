import type { Heads } from './heads.ts'
import type { Rpc } from './rpc/rpc.ts'

export type GasPrice = { baseFee: bigint; priorityFee: bigint }

const tipFreshMs = 10_000
const tipUsableMs = 60_000

/** The base fee of the newest block, and the node's suggested tip, which is refreshed off the caller's path. */
export function gasPriceReader(rpc: Rpc, heads: Heads): () => Promise<GasPrice> {
  let tip = { value: 0n, readAt: 0 }
  let reading: Promise<void> | undefined

  function readTip(): Promise<void> {
    reading ??= rpc
      .request('eth_maxPriorityFeePerGas')
      .then((value) => {
        tip = { value: BigInt(value), readAt: Date.now() }
      })
      .finally(() => {
        reading = undefined
      })
    return reading
  }

  return async () => {
    const age = Date.now() - tip.readAt
    if (age > tipUsableMs) await readTip()
    else if (age > tipFreshMs) readTip().catch(() => undefined)
    return { baseFee: (await heads.current()).baseFee, priorityFee: tip.value }
  }
}
