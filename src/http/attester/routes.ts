import type { Hex } from 'viem'
import { z } from 'zod'
import { lower } from '../../domain/address.ts'
import { contractVersions, firstVersion } from '../../domain/contract-version.ts'
import type { AttestationRequest } from '../../layers/inventory/attestation/witness.ts'
import type { App } from '../app.ts'
import { healthOperation } from '../health.ts'
import { mountOperations, operationsOn } from '../operation.ts'
import { plainApp } from '../plain-app.ts'

type Witness = (request: AttestationRequest) => Promise<Hex>

const hash = z
  .string()
  .regex(/^0x[0-9a-f]{64}$/i, 'expected 32 bytes of hex')
  .transform((text) => lower(text as Hex))

const requestBody = z.object({
  originChainId: z.int(),
  destinationChainId: z.int(),
  contractVersion: z.literal(contractVersions).default(firstVersion),
  fillId: hash,
  txHash: hash,
})

const attestOperation = operationsOn<Witness>()({
  id: 'attest',
  method: 'post',
  path: '/attestations',
  summary: 'Sign that a fill is final',
  // A signature says only what the chain shows to anyone.
  scope: 'public',
  body: requestBody,
  reply: z.object({ signature: z.string() }),
  handle: async ({ body }, witness) => ({ signature: await witness(body) }),
})

const versionsOperation = operationsOn<Witness>()({
  id: 'listContractVersions',
  method: 'get',
  path: '/contract-versions',
  summary: 'The versions of the contracts whose escrows it signs for',
  scope: 'public',
  reply: z.object({ contractVersions: z.array(z.int()) }),
  handle: async () => ({ contractVersions: [...contractVersions] }),
})

export function attesterRoutes(witness: Witness): App {
  return mountOperations(plainApp(), [healthOperation, versionsOperation, attestOperation], { deps: witness })
}
