import { createDecipheriv, pbkdf2Sync, scryptSync, timingSafeEqual } from 'node:crypto'
import { type Hex, keccak256, toHex } from 'viem'
import { z } from 'zod'

const bytes = z
  .string()
  .regex(/^(0x)?([0-9a-f]{2})+$/i)
  .transform((text) => Buffer.from(text.replace(/^0x/i, ''), 'hex'))

const cipher = z.object({
  cipher: z.literal('aes-128-ctr'),
  ciphertext: bytes,
  cipherparams: z.object({ iv: bytes.refine((iv) => iv.length === 16) }),
  mac: bytes.refine((mac) => mac.length === 32),
  kdfparams: z.union([
    z.object({ salt: bytes, n: z.int().max(2 ** 20), r: z.int().max(8), p: z.int().max(16) }),
    z.object({ salt: bytes, c: z.int().min(1).max(10_000_000), prf: z.literal('hmac-sha256') }),
  ]),
})

function parseKeystore(text: string, label: string): z.output<typeof cipher> {
  try {
    const document = JSON.parse(text)
    return cipher.parse(document.crypto ?? document.Crypto)
  } catch {
    throw new Error(`${label} is not a version 3 keystore.`)
  }
}

function deriveKey(password: string, params: z.output<typeof cipher>['kdfparams'], label: string): Buffer {
  if ('c' in params) return pbkdf2Sync(password, params.salt, params.c, 32, 'sha256')
  try {
    return scryptSync(password, params.salt, 32, { N: params.n, r: params.r, p: params.p, maxmem: 2 ** 31 })
  } catch {
    throw new Error(`${label} has scrypt parameters that are not supported.`)
  }
}

/** Opens a Web3 Secret Storage file, as geth and `cast wallet` write them. */
export function decryptKeystore(text: string, password: string | undefined, label: string): Hex {
  const { ciphertext, cipherparams, mac, kdfparams } = parseKeystore(text, label)
  if (password === undefined) throw new Error(`${label} is a keystore. Set BELAY_KEYSTORE_PASSWORD.`)
  const key = deriveKey(password, kdfparams, label)
  if (!timingSafeEqual(keccak256(Buffer.concat([key.subarray(16), ciphertext]), 'bytes'), mac))
    throw new Error(`${label} does not open with BELAY_KEYSTORE_PASSWORD.`)
  const decipher = createDecipheriv('aes-128-ctr', key.subarray(0, 16), cipherparams.iv)
  return toHex(Buffer.concat([decipher.update(ciphertext), decipher.final()]))
}
