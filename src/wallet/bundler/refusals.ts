import type { Hex } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { describeRevert } from '../../chain/evm/revert.ts'
import { firstVersion } from '../../domain/contract-version.ts'
import { BelayError, type ErrorCode } from '../../domain/errors.ts'
import { deploymentOn } from '../../protocol/deployments.ts'
import type { WalletContracts } from '../../protocol/wallet-contracts.ts'
import { askForRefill } from '../../store/wallet/refills.ts'
import type { WalletDeps } from '../deps.ts'
import type { BundlerRequest } from './operation.ts'

/** ERC-7769's codes. */
const rpcCodes = {
  validation: -32500,
  paymaster: -32501,
  timeRange: -32503,
  aggregator: -32506,
  signature: -32507,
  deposit: -32508,
  execution: -32521,
}

/** By the start of the EntryPoint's reason. The first that matches counts. */
const refusals: [start: string, ErrorCode, rpcCode: number][] = [
  ['AA21', 'insufficient-balance', rpcCodes.validation],
  ['AA22', 'forbidden', rpcCodes.timeRange],
  ['AA24', 'invalid-signature', rpcCodes.signature],
  ['AA25', 'conflict', rpcCodes.validation],
  ['AA31', 'sponsorship-exhausted', rpcCodes.deposit],
  ['AA32', 'forbidden', rpcCodes.timeRange],
  ['AA34', 'invalid-signature', rpcCodes.signature],
  ['AA3', 'simulation-failed', rpcCodes.paymaster],
  ['AA5', 'simulation-failed', rpcCodes.paymaster],
]

/** Every version shares the first one's paymaster. */
export function ourWallet(chain: Chain): WalletContracts {
  return deploymentOn(chain, firstVersion).wallet
}

/** The message is the EntryPoint's reason, since clients look for its `AA` code there. */
export async function rejected(
  { db }: WalletDeps,
  { chain, operation }: BundlerRequest,
  reason: string,
): Promise<BelayError> {
  const [, code = 'simulation-failed', rpcCode = rpcCodes.validation] =
    refusals.find(([start]) => reason.startsWith(start)) ?? []
  const { paymaster } = operation
  if (rpcCode === rpcCodes.deposit && paymaster === ourWallet(chain).addresses.paymaster)
    await db.write(async (tx) => askForRefill(tx, chain.id))
  return new BelayError(code, reason, { context: { rpcCode, ...(/^AA[35]/.test(reason) && { paymaster }) } })
}

export function reverted(revertData: Hex): BelayError {
  const context = { rpcCode: rpcCodes.execution, revertData }
  return new BelayError('simulation-failed', `The operation's calls would revert: ${describeRevert(revertData)}`, {
    context,
  })
}

export function aggregated(): BelayError {
  const context = { rpcCode: rpcCodes.aggregator }
  return new BelayError('unsupported-option', 'Signature aggregators are not supported.', { context })
}
