import { type Address, domainSeparator, type Hex, keccak256, type LocalAccount, stringToBytes } from 'viem'
import { type Chains, requireChain } from '../../../chain/evm/chain.ts'
import { toChainLog } from '../../../chain/evm/logs.ts'
import { isFinalBlock, minedReceipt } from '../../../chain/evm/receipts.ts'
import { BelayError } from '../../../domain/errors.ts'
import { keccak } from '../../../domain/keccak.ts'
import { attestationTypedData } from '../../../domain/typed-data.ts'
import { filledTopic } from '../../../engine/fill-leg.ts'

/** `txHash` only says where to look. Nothing in a request is believed. */
export type AttestationRequest = { originChainId: number; destinationChainId: number; fillId: Hex; txHash: Hex }

const attestationTypeHash = keccak256(stringToBytes('Attestation(bytes32 fillId)'))
const separators = new Map<string, Hex>()

/** The EIP-712 hash of `attestationTypedData`. */
export function attestationDigest(fillId: Hex, chainId: number, escrow: Address): Hex {
  const key = `${chainId} ${escrow}`
  const separator =
    separators.get(key) ?? domainSeparator({ domain: attestationTypedData(fillId, chainId, escrow).domain ?? {} })
  separators.set(key, separator)
  return keccak(`0x1901${separator.slice(2)}${keccak(`${attestationTypeHash}${fillId.slice(2)}`).slice(2)}`)
}

export function signAttestation(chains: Chains, account: LocalAccount, request: AttestationRequest): Promise<Hex> {
  const { id, contracts } = requireChain(chains, request.originChainId, 'originChainId')
  // A remote signer may sign only typed data.
  return account.sign
    ? account.sign({ hash: attestationDigest(request.fillId, id, contracts.escrow) })
    : account.signTypedData(attestationTypedData(request.fillId, id, contracts.escrow))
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
