import { type Hex, numberToHex, stringToHex } from 'viem'
import type { Call } from './order.ts'

const word = stringToHex('belay.arrivedAmount', { size: 32 }).slice(2)

/** Stands for a max-out's amount in a destination call, as its value or as a `uint256` anywhere in its data. */
export const arrivedAmount = BigInt(`0x${word}`)

/** An order fixes what arrives, so the amount is written into the calls before they are signed. */
export function withArrivedAmount(calls: readonly Call[], amount: bigint): Call[] {
  const written = numberToHex(amount, { size: 32 }).slice(2)
  return calls.map(({ to, value, data }) => ({
    to,
    value: value === arrivedAmount ? amount : value,
    data: data.replaceAll(word, (found, offset: number) => (offset % 2 === 0 ? written : found)) as Hex,
  }))
}

export function usesArrivedAmount(calls: readonly Call[]): boolean {
  return calls.some(({ value, data }) => value === arrivedAmount || data.includes(word))
}
