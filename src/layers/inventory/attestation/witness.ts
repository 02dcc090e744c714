import type { Hex, LocalAccount } from 'viem'
import { type Chains, requireChain } from '../../../chain/evm/chain.ts'
import { toChainLog } from '../../../chain/evm/logs.ts'
import { isFinalBlock, minedReceipt } from '../../../chain/evm/receipts.ts'
import type { ContractVersion } from '../../../domain/contract-version.ts'
import { BelayError } from '../../../domain/errors.ts'
import { deploymentOn } from '../../../protocol/deployments.ts'

/** `txHash` only says where to look. Nothing in a request is believed. */
export type AttestationRequest = {
  originChainId: number
  destinationChainId: number
  /** Of the escrow that is to be released, and so of the filler that must have logged the fill. */
  contractVersion: ContractVersion
  fillId: Hex
  txHash: Hex
}

export function signAttestation(chains: Chains, account: LocalAccount, request: AttestationRequest): Promise<Hex> {
  const origin = deploymentOn(requireChain(chains, request.originChainId, 'originChainId'), request.contractVersion)
  // A remote signer may sign only typed data.
  return account.sign
    ? account.sign({ hash: origin.attestationDigest(request.fillId) })
    : account.signTypedData(origin.attestation(request.fillId))
}

/**
 * An independent attester's whole job: sign only a fill that its own nodes show in a final block. A fill has the same
 * id in every version, so one that counted for another version's escrow could be paid for twice.
 */
export async function witnessFill(chains: Chains, account: LocalAccount, request: AttestationRequest): Promise<Hex> {
  const destination = requireChain(chains, request.destinationChainId, 'destinationChainId')
  const { isEvent } = deploymentOn(destination, request.contractVersion)
  const receipt = await minedReceipt(destination, request.txHash)
  const filled = receipt?.logs.map(toChainLog).find((log) => isEvent(log, 'filled', request.fillId))
  if (!filled) throw new BelayError('not-found', 'That transaction does not hold this fill.', { field: 'txHash' })
  if (!(await isFinalBlock(destination, filled))) throw new BelayError('conflict', 'The fill is not deep enough yet.')
  return signAttestation(chains, account, request)
}
