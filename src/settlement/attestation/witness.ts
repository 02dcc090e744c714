import type { Hex, LocalAccount } from 'viem'
import { type Chains, requireChain } from '../../chain/chain.ts'
import { toChainLog } from '../../chain/logs.ts'
import { isFinalBlock, minedReceipt } from '../../chain/receipts.ts'
import { BelayError } from '../../domain/errors.ts'
import { attestationTypedData } from '../../domain/typed-data.ts'
import { filledTopic } from '../fill-leg.ts'

/** `txHash` only says where to look. Nothing in a request is believed. */
export type AttestationRequest = { originChainId: number; destinationChainId: number; fillId: Hex; txHash: Hex }

export function signAttestation(chains: Chains, account: LocalAccount, request: AttestationRequest): Promise<Hex> {
  const origin = requireChain(chains, request.originChainId, 'originChainId')
  return account.signTypedData(attestationTypedData(request.fillId, origin.id, origin.contracts.escrow))
}

/** An independent attester's whole job: sign only a fill that its own nodes show in a final block. */
export async function witnessFill(chains: Chains, account: LocalAccount, request: AttestationRequest): Promise<Hex> {
  const destination = requireChain(chains, request.destinationChainId, 'destinationChainId')
  const receipt = await minedReceipt(destination, request.txHash)
  const filled = receipt?.logs
    .map(toChainLog)
    .find(
      ({ address, topics }) =>
        address === destination.contracts.filler && topics[0] === filledTopic && topics[1] === request.fillId,
    )
  if (!filled) throw new BelayError('not-found', 'That transaction does not hold this fill.', { field: 'txHash' })
  if (!(await isFinalBlock(destination, filled))) throw new BelayError('conflict', 'The fill is not deep enough yet.')
  return signAttestation(chains, account, request)
}
