import { createKeccak } from 'hash-wasm'
import type { Hex } from 'viem'

const hasher = await createKeccak(256)

/** As viem's `keccak256`, and about eight times as fast. It needs Node, so the client must not import it. */
export function keccak(data: Hex | Uint8Array): Hex {
  const bytes = typeof data === 'string' ? Buffer.from(data.slice(2), 'hex') : data
  if (typeof data === 'string' && bytes.length * 2 + 2 !== data.length)
    throw new Error('Only whole bytes can be hashed.')
  return `0x${hasher.init().update(bytes).digest('hex')}`
}
