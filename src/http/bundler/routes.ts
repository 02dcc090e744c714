import { type Address, getAddress, zeroAddress } from 'viem'
import { z } from 'zod'
import { type Chain, requireChain } from '../../chain/evm/chain.ts'
import type { Scope } from '../../domain/project.ts'
import { callStatuses } from '../../domain/wallet.ts'
import { estimateGas } from '../../wallet/bundler/estimate.ts'
import { type BundlerRequest, entryPointsOn, invalid } from '../../wallet/bundler/operation.ts'
import { paymasterStub, sponsor } from '../../wallet/bundler/paymaster.ts'
import { findMined, findSent, type MinedOperation } from '../../wallet/bundler/receipt.ts'
import { sendUserOperation } from '../../wallet/bundler/send.ts'
import type { WalletDeps } from '../../wallet/deps.ts'
import type { App } from '../app.ts'
import type { Authenticate } from '../auth.ts'
import { parseInput } from '../body.ts'
import { stateOverride } from '../wallet/capabilities.ts'
import { address, bytesOf, chainId, optional, uuid } from '../wallet/fields.ts'
import type { Method } from '../wallet/method.ts'
import { jsonRpcRoutes } from '../wallet/routes.ts'
import {
  draftOperation,
  type GivenOperation,
  signedOperation,
  unsignedOperation,
  wireOperation,
} from './user-operation.ts'

type Caller = { deps: WalletDeps; projectId: string; chain: Chain }

/** A method whose parameters are these, in order. Their names are for errors. */
function method<Shape extends z.ZodRawShape>(
  scope: Scope,
  shape: Shape,
  run: (input: z.output<z.ZodObject<Shape>>, caller: Caller) => Promise<unknown>,
): Method {
  const schema = z.object(shape)
  return {
    scope,
    async run({ deps, projectId, params, chainId }) {
      const chain = requireChain(deps.chains, chainId)
      const named = Object.fromEntries(Object.keys(shape).map((name, index) => [name, params[index]]))
      return run(parseInput(schema, named), { deps, projectId, chain })
    },
  }
}

function requestOf(
  { userOperation, entryPoint }: { userOperation: GivenOperation; entryPoint: Address },
  { projectId, chain }: Caller,
): BundlerRequest {
  return { ...userOperation, entryPoint, projectId, chain, sender: userOperation.operation.sender }
}

const context = z.strictObject(
  {
    policyId: z.preprocess(
      (value) => (typeof value === 'string' ? [value] : value),
      z.array(uuid, 'expected the id of a policy').min(1).max(10),
    ),
  },
  { error: ({ code }) => (code === 'invalid_type' ? 'expected { policyId }' : undefined) },
)

function paymasterMethod(scope: Scope, userOperation: z.ZodType<GivenOperation>, answer: typeof sponsor): Method {
  return method(scope, { userOperation, entryPoint: address, chainId, context }, async (input, caller) => {
    if (input.chainId !== caller.chain.id) throw invalid('chainId', `This URL serves chain ${caller.chain.id}.`)
    return answer(caller.deps, requestOf(input, caller), input.context.policyId)
  })
}

function wireReceipt({ plan, execution, transaction }: MinedOperation): object {
  const { sender, nonce, paymaster = zeroAddress } = plan.operation
  const { receipt, gasCost, revertData } = execution
  const own = new Set(receipt.logs.map(({ logIndex }) => logIndex))
  return {
    userOpHash: plan.hash,
    entryPoint: getAddress(plan.entryPoint),
    sender,
    nonce,
    paymaster,
    actualGasCost: gasCost,
    actualGasUsed: receipt.gasUsed,
    success: receipt.ok,
    reason: revertData,
    logs: transaction.logs.filter(({ logIndex }) => own.has(Number(logIndex))),
    receipt: transaction,
  }
}

const byHash = { userOpHash: bytesOf(32) }

const methods: Record<string, Method> = {
  eth_chainId: method('read', {}, async (_, { chain }) => BigInt(chain.id)),

  // Clients compare these with their own constants, which have checksums.
  eth_supportedEntryPoints: method('read', {}, async (_, { chain }) =>
    (await entryPointsOn(chain)).map((one) => getAddress(one)),
  ),

  eth_estimateUserOperationGas: method(
    'read',
    { userOperation: draftOperation, entryPoint: address, stateOverride: optional(stateOverride) },
    (input, caller) => estimateGas(caller.deps, requestOf(input, caller), input.stateOverride),
  ),

  eth_sendUserOperation: method('write', { userOperation: signedOperation, entryPoint: address }, (input, caller) =>
    sendUserOperation(caller.deps, requestOf(input, caller)),
  ),

  eth_getUserOperationByHash: method('read', byHash, async ({ userOpHash }, caller) => {
    const call = await findSent(caller.deps, caller, userOpHash)
    if (!call || call.progress.status === callStatuses.notIncluded) return null
    const { receipt } = call.progress.origin
    return {
      userOperation: wireOperation(call.plan),
      entryPoint: getAddress(call.plan.entryPoint),
      blockNumber: receipt ? BigInt(receipt.blockNumber) : null,
      blockHash: receipt?.blockHash ?? null,
      transactionHash: receipt?.txHash ?? null,
    }
  }),

  eth_getUserOperationReceipt: method('read', byHash, async ({ userOpHash }, caller) => {
    const mined = await findMined(caller.deps, caller, userOpHash)
    return mined ? wireReceipt(mined) : null
  }),

  pm_getPaymasterStubData: paymasterMethod('read', draftOperation, paymasterStub),

  pm_getPaymasterData: paymasterMethod('write', unsignedOperation, sponsor),
}

/** An ERC-4337 bundler and an ERC-7677 paymaster for each chain. */
export function bundlerRoutes(deps: WalletDeps, authenticate: Authenticate): App {
  return jsonRpcRoutes(deps, authenticate, ['/v2/:apiKey/:chainId{[0-9]+}'], methods)
}
