import type { Hex } from 'viem'
import { allowanceRead, toAmount } from '../chain/evm/balances.ts'
import type { Chain } from '../chain/evm/chain.ts'
import { readMany } from '../chain/evm/multicall.ts'
import { decodeRevert, describeRevert, revertString } from '../chain/evm/revert.ts'
import { evmAddress, permit2Address } from '../domain/address.ts'
import type { ChainId } from '../domain/chain-id.ts'
import { BelayError } from '../domain/errors.ts'
import { isSameChain } from '../domain/layer.ts'
import type { Route } from '../domain/route.ts'
import type { Shortfall } from '../store/reservations.ts'

export function shortfallError(route: Route, { chainId, holder, token, amount, available }: Shortfall): BelayError {
  const where = `${token} on chain ${chainId}`
  if (holder === route.terms.solver)
    return new BelayError('insufficient-liquidity', `The solver no longer has enough of ${where}.`, {
      field: 'tokenRequests',
      context: { chainId, token, amount: amount.toString(), available: available.toString() },
    })
  const message = `The account needs ${amount} of ${where}, and has ${available} that no other intent has reserved.`
  return new BelayError('insufficient-balance', message, {
    field: 'account',
    context: { chainId, token, amount: amount.toString(), available: available.toString() },
  })
}

const signatureErrors = [
  'InvalidSigner',
  'InvalidSignature',
  'InvalidSignatureLength',
  'InvalidContractSignature',
  'InvalidAccountSignature',
]

/** A Safe has no typed errors. These codes are its own for a signature that it refuses. */
const safeSignatureCodes = /^GS02\d$/

export function signatureError(route: Route, chainId: ChainId, reason: Hex, isClaim: boolean): BelayError | undefined {
  const name = decodeRevert(reason)?.name
  const failsInSafe = isClaim && safeSignatureCodes.test(revertString(reason) ?? '')
  if (!failsInSafe && !signatureErrors.includes(name ?? '')) return undefined
  const index = (route.setupMessages?.length ?? 0) + route.origins.findIndex((origin) => origin.chainId === chainId)
  return new BelayError(
    'invalid-signature',
    `The signature for chain ${chainId} is not that of ${route.account.address} over this intent.`,
    {
      field: isClaim ? `signatures.origin[${index}]` : 'signatures.destination',
      context: { chainId },
    },
  )
}

/** Only where Permit2's own transfer failed: the payer's calls may grant the approval in the same transaction. */
export async function approvalError(chain: Chain, route: Route, reason: Hex): Promise<BelayError | undefined> {
  if (revertString(reason) !== 'TRANSFER_FROM_FAILED') return undefined
  const inputs = route.origins.find((origin) => origin.chainId === chain.id)?.inputs ?? []
  const { results } = await readMany(
    chain,
    inputs.map(({ token }) => allowanceRead(evmAddress(token), evmAddress(route.account.address), permit2Address)),
  )
  const short = inputs.find((input, index) => toAmount(results[index]) < input.amount)
  if (!short) return undefined
  const message = `The account must approve Permit2 (${permit2Address}) for ${short.amount} of ${short.token} on chain ${chain.id}.`
  return new BelayError('missing-approval', message, {
    field: 'tokenRequirements',
    context: { chainId: chain.id, token: short.token, spender: permit2Address },
  })
}

export function simulationError(route: Route, chainId: number, reason: Hex, isClaim: boolean): BelayError {
  const cause = describeRevert(reason)
  const step = isClaim && !isSameChain(route.layer) ? 'Taking the funds' : 'The fill'
  const field = step === 'The fill' && route.destOps.ops.length > 0 ? 'destinationExecutions' : undefined
  return new BelayError('simulation-failed', `${step} on chain ${chainId} would fail: ${cause}`, {
    field,
    context: { chainId, reason: cause },
  })
}
