import { Hono } from 'hono'
import type { Hex } from 'viem'
import { z } from 'zod'
import { lower } from '../../domain/address.ts'
import { asBelayError } from '../../domain/errors.ts'
import type { AttestationRequest } from '../../layers/inventory/attestation/witness.ts'
import type { App, AppEnv } from '../app.ts'
import { parseInput, readJson } from '../body.ts'
import { messageWithField, statusByCode } from '../status.ts'

const hash = z
  .string()
  .regex(/^0x[0-9a-f]{64}$/i, 'expected 32 bytes of hex')
  .transform((text) => lower(text as Hex))

const requestBody = z.object({ originChainId: z.int(), destinationChainId: z.int(), fillId: hash, txHash: hash })

/** No key is needed: a signature says only what the chain shows to anyone. */
export function attesterRoutes(witness: (request: AttestationRequest) => Promise<Hex>): App {
  return new Hono<AppEnv>()
    .onError((error, c) => {
      const known = asBelayError(error)
      return known
        ? c.json({ error: messageWithField(known) }, statusByCode[known.code])
        : c.json({ error: 'Internal error' }, 500)
    })
    .get('/healthz', (c) => c.json({ status: 'ok' }))
    .post('/attestations', async (c) =>
      c.json({ signature: await witness(parseInput(requestBody, await readJson(c, { needsKey: false }))) }),
    )
}
