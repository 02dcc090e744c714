import { parseGwei } from 'viem'
import type { ChainConfig } from '../../config/chain.ts'
import { max, min } from '../../domain/money.ts'
import { withPriority } from '../../runtime/priority.ts'
import type { Heads } from './heads/heads.ts'
import { isProviderLimited } from './rpc/errors.ts'
import type { Rpc } from './rpc/rpc.ts'

export type GasPrice = { baseFee: bigint; priorityFee: bigint }

const tipFreshMs = 10_000
const tipUsableMs = 60_000
const lessonKeptMs = 10 * 60_000

const floors = new WeakMap<Rpc, { tip: bigint; until: number }>()

/** A pool can demand more than its own node suggests. What it demanded is offered for a while from the start. */
export function raiseTipFloor(rpc: Rpc, tip: bigint): void {
  floors.set(rpc, { tip, until: Date.now() + lessonKeptMs })
}

/** The base fee of the newest block, and the node's suggested tip, which is refreshed off the caller's path. */
export function gasPriceReader(
  rpc: Rpc,
  heads: Heads,
  { maxSuggestedTipGwei }: Pick<ChainConfig, 'maxSuggestedTipGwei'> = {},
): () => Promise<GasPrice> {
  const cap = maxSuggestedTipGwei === undefined ? undefined : parseGwei(maxSuggestedTipGwei.toFixed(9))
  let tip = { value: 0n, readAt: 0 }
  let reading: Promise<void> | undefined
  let fallsBackUntil = 0

  async function tipInGasPrice(): Promise<bigint> {
    const [price, head] = await Promise.all([rpc.request('eth_gasPrice'), heads.current()])
    return max(0n, BigInt(price) - head.baseFee)
  }

  async function suggestedTip(): Promise<bigint> {
    if (Date.now() < fallsBackUntil) return tipInGasPrice()
    try {
      return BigInt(await rpc.request('eth_maxPriorityFeePerGas'))
    } catch (error) {
      if (isProviderLimited(error)) throw error
      // Not every node has the method, and they say so in any words.
      const value = await tipInGasPrice()
      fallsBackUntil = Date.now() + lessonKeptMs
      return value
    }
  }

  function readTip(): Promise<void> {
    // Shared, so it must not wait at the rank of whoever happened to ask first.
    reading ??= withPriority('settlement', suggestedTip)
      .then((value) => {
        tip = { value: min(value, cap ?? value), readAt: Date.now() }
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
    const floor = floors.get(rpc)
    const least = floor && Date.now() < floor.until ? floor.tip : 0n
    return { baseFee: (await heads.current()).baseFee, priorityFee: max(tip.value, least) }
  }
}
