import { type Hex, stringToBytes } from 'viem'
import { keccak } from './keccak.ts'

/** Unguessable, and rising with time so that new rows land at the end of their indexes. */
export function newIntentId(nowMs: number): string {
  const random = BigInt(`0x${crypto.randomUUID().replaceAll('-', '')}`)
  return ((BigInt(nowMs) << 128n) | random).toString()
}

export function actionIdOf(owner: string, name: string): Hex {
  return keccak(stringToBytes(`${owner}/${name}`))
}
