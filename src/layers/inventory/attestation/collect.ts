import { request as httpRequest } from 'undici'
import { type Address, type Hex, type LocalAccount, recoverTypedDataAddress } from 'viem'
import { type Chains, requireChain } from '../../../chain/evm/chain.ts'
import type { Config } from '../../../config/schema.ts'
import { lower } from '../../../domain/address.ts'
import type { EscrowRecord } from '../../../domain/order.ts'
import { deploymentOn } from '../../../protocol/deployments.ts'
import type { Logger } from '../../../runtime/log.ts'
import { type AttestationRequest, signAttestation } from './witness.ts'

export type Attestations = {
  /** Whether collecting may wait on the network. */
  asksOthers: boolean
  /** A quorum of signatures for a fill that this server has seen at depth, or undefined if too few gave one. */
  collect(claim: EscrowRecord, request: AttestationRequest): Promise<Hex[] | undefined>
}

type Deps = {
  chains: Chains
  attesters: Config['attestation']['attesters']
  ownKeys: readonly LocalAccount[]
  log: Logger
}

const timeoutMs = 5000
const halfCurveOrder = 0x7fffffffffffffffffffffffffffffff5d576e7357a4501ddfe92f46681b20a0n

/** The escrow takes one spelling of a signature. Counting another would let one attester spoil every quorum. */
function isCanonicalSignature(signature: unknown): signature is Hex {
  if (typeof signature !== 'string' || !/^0x[0-9a-f]{128}1[bc]$/i.test(signature)) return false
  return BigInt(`0x${signature.slice(66, 130)}`) <= halfCurveOrder
}

export function createAttestations({ chains, attesters, ownKeys, log }: Deps): Attestations {
  const failing = new Set<Address>()

  async function askRemote(address: Address, url: string, request: AttestationRequest): Promise<Hex | undefined> {
    const response = await httpRequest(`${url.replace(/\/+$/, '')}/attestations`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(request),
      signal: AbortSignal.timeout(timeoutMs),
    })
    const { signature } = (await response.body.json()) as { signature?: unknown }
    // Its nodes may simply be a block behind ours.
    if (response.statusCode === 404 || response.statusCode === 409) return undefined
    const origin = deploymentOn(requireChain(chains, request.originChainId), request.contractVersion)
    const typedData = origin.attestation(request.fillId)
    if (
      isCanonicalSignature(signature) &&
      lower(await recoverTypedDataAddress({ ...typedData, signature })) === address
    )
      return signature
    throw new Error(`HTTP ${response.statusCode} without a signature of this attester`)
  }

  async function ask(address: Address, request: AttestationRequest): Promise<Hex | undefined> {
    try {
      const ownKey = ownKeys.find((key) => lower(key.address) === address)
      const url = attesters.find((attester) => attester.address === address)?.url
      if (ownKey) return await signAttestation(chains, ownKey, request)
      if (!url) throw new Error('It has neither a URL nor a key here')
      const signature = await askRemote(address, url, request)
      failing.delete(address)
      return signature
    } catch (error) {
      // A network error's message names the host, so its code stands in for it.
      const reason = (error as { code?: unknown }).code ?? (error as Error).message
      if (!failing.has(address)) log.warn({ attester: address, reason }, 'An attester gave no signature')
      failing.add(address)
      return undefined
    }
  }

  return {
    asksOthers: attesters.some((attester) => attester.url !== undefined),
    collect: (claim, request) =>
      new Promise((resolve) => {
        const signatures: Hex[] = []
        const asked = claim.attesters.map(async (address) => {
          const signature = await ask(address, request)
          if (signature && signatures.push(signature) === claim.threshold) resolve([...signatures])
        })
        void Promise.all(asked).then(() => resolve(undefined))
      }),
  }
}
