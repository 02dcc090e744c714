import type { Address, Hex } from 'viem'

// Multicall3's `aggregate3` is on every quote's path, and a general ABI coder takes several times as long over it.
// A property test holds both directions against viem.

export type Read = { to: Address; data: Hex }

const aggregate3 = '0x82ad56cb'

function word(value: number | Address): string {
  return (typeof value === 'number' ? value.toString(16) : value.slice(2)).padStart(64, '0')
}

const allowFailureAndDataOffset = word(1) + word(96)

/** Every call may fail alone. */
export function encodeAggregate(reads: readonly Read[]): Hex {
  let offsets = ''
  let calls = ''
  for (const { to, data } of reads) {
    const digits = data.slice(2)
    offsets += word(32 * reads.length + calls.length / 2)
    calls +=
      word(to) +
      allowFailureAndDataOffset +
      word(digits.length / 2) +
      digits.padEnd(Math.ceil(digits.length / 64) * 64, '0')
  }
  return `${aggregate3}${word(32)}${word(reads.length)}${offsets}${calls}`
}

/** Undefined for a call that failed or returned nothing. Throws unless there is a result for each of `count` calls. */
export function decodeAggregate(data: Hex, count: number): (Hex | undefined)[] {
  const numberAt = (byte: number): number => Number.parseInt(data.slice(2 + 2 * byte, 66 + 2 * byte), 16)
  const list = numberAt(0) + 32
  if (numberAt(list - 32) !== count) throw new Error('Multicall3 gave no results. Is it deployed on this chain?')
  return Array.from({ length: count }, (_, index): Hex | undefined => {
    const result = list + numberAt(list + 32 * index)
    const bytes = result + numberAt(result + 32)
    const [start, length] = [2 + 2 * (bytes + 32), 2 * numberAt(bytes)]
    if (!(start + length <= data.length)) throw new Error('The answer of Multicall3 is cut short.')
    return numberAt(result) === 1 && length > 0 ? `0x${data.slice(start, start + length)}` : undefined
  })
}
