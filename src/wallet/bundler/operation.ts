import { type Address, concat, type Hex, pad, size } from 'viem'
import { getUserOperationHash } from 'viem/account-abstraction'
import type { Chain } from '../../chain/evm/chain.ts'
import { entryPoint, entryPoint08 } from '../../chain/evm/entry-point.ts'
import { Recent } from '../../chain/evm/gas/recent.ts'
import { lower } from '../../domain/address.ts'
import { BelayError } from '../../domain/errors.ts'
import { type Authorization, limits } from '../../domain/request.ts'
import type { Requester } from '../../domain/requester.ts'
import type { BundlerPlan, Operation } from '../../domain/wallet.ts'
import { delegationCode } from '../accounts.ts'
import type { Subject } from '../deps.ts'
import { executionGas } from '../operation.ts'

/** An operation as a project's client gave it. */
export type BundlerRequest = Subject & {
  entryPoint: Address
  operation: Operation
  authorization: Authorization | undefined
}

/** In place of a factory on v0.8, it puts the sender's EIP-7702 delegate into the operation's hash. */
export const delegationMarker: Address = pad('0x7702', { size: 20, dir: 'right' })

const deployed = new Recent<Chain, Address[]>()
const deployedKeptMs = 60_000

/** Every chain that Belay is deployed on has v0.7. */
export function entryPointsOn(chain: Chain): Promise<Address[]> {
  return deployed.get(chain, deployedKeptMs, async () =>
    (await chain.rpc.request('eth_getCode', [entryPoint08, 'latest'])) === '0x'
      ? [entryPoint]
      : [entryPoint, entryPoint08],
  )
}

export function invalid(field: string, message: string): BelayError {
  return new BelayError('invalid-request', message, { field })
}

/** Refuses what no state of the chain could make sendable. */
export async function checkRequest({
  chain,
  entryPoint: asked,
  operation,
  authorization,
}: BundlerRequest): Promise<void> {
  if (asked !== entryPoint && !(await entryPointsOn(chain)).includes(asked)) {
    const message = `Chain ${chain.id} is not served on ${asked}. See eth_supportedEntryPoints.`
    throw new BelayError('unsupported-option', message, { field: 'entryPoint' })
  }
  if (asked === entryPoint && operation.factory === delegationMarker)
    throw invalid('userOperation.factory', 'The marker 0x7702 needs EntryPoint v0.8. On v0.7, send eip7702Auth alone.')
  if (authorization && authorization.chainId !== 0 && authorization.chainId !== chain.id)
    throw invalid('userOperation.eip7702Auth.chainId', `It must be ${chain.id}, or 0 for every chain.`)
  const { callData, factoryData = '0x', paymasterData = '0x' } = operation
  const bytes = size(concat([callData, factoryData, paymasterData]))
  if (bytes > limits.calldataBytes)
    throw invalid('userOperation', `Its data holds ${bytes} bytes, and the limit is ${limits.calldataBytes}.`)
}

export function checkGasLimits(operation: Operation): void {
  if (executionGas(operation) > limits.callGas)
    throw invalid('userOperation', `It needs ${executionGas(operation)} gas, and the limit is ${limits.callGas}.`)
}

async function delegateOf({ chain, sender, authorization }: BundlerRequest): Promise<Address> {
  if (authorization) return authorization.address
  const code = lower(await chain.rpc.request('eth_getCode', [sender, 'latest']))
  const delegate: Address = `0x${code.slice(-40)}`
  if (code === delegationCode(delegate)) return delegate
  throw invalid('userOperation.eip7702Auth', `${sender} has no delegate yet, so its authorization is needed.`)
}

export async function hashOf(request: BundlerRequest): Promise<Hex> {
  const { chain, entryPoint: entryPointAddress, operation } = request
  const factory = operation.factory === delegationMarker ? await delegateOf(request) : operation.factory
  const entryPointVersion = entryPointAddress === entryPoint ? '0.7' : '0.8'
  const userOperation = { ...operation, factory }
  return getUserOperationHash({ chainId: chain.id, entryPointAddress, entryPointVersion, userOperation })
}

export async function planOf(
  { chain, entryPoint, operation, authorization }: BundlerRequest,
  hash: Hex,
): Promise<BundlerPlan> {
  const fromBlock = Math.max(0, (await chain.heads.current()).number - chain.config.finalityDepth)
  return { type: 'bundler-operation', entryPoint, hash, operation, authorization, fromBlock }
}

/** Never plain: the account's and the paymaster's code can do anything. */
export function requesterOfOperation({ projectId, sender }: Subject): Requester {
  return { projectId, payer: sender, plain: false }
}
