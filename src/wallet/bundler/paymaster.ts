import { concat, type LocalAccount } from 'viem'
import { entryPoint } from '../../chain/evm/entry-point.ts'
import { refuseUnlessSendable } from '../../chain/evm/gas/refusal.ts'
import { RpcError } from '../../chain/evm/rpc/errors.ts'
import { nativeToken } from '../../domain/address.ts'
import { BelayError } from '../../domain/errors.ts'
import { max } from '../../domain/money.ts'
import type { Operation, Policy } from '../../domain/wallet.ts'
import type { WalletDeps } from '../deps.ts'
import { mostPaymasterMultiple } from '../gas.ts'
import { bundleOf, maxCost, placeholderSignature } from '../operation.ts'
import { admitting, findPolicies } from '../policies.ts'
import { secondsFromNow } from '../prepare.ts'
import { checkFees, leastFees, type Prices, readPrices } from './fees.ts'
import {
  type BundlerRequest,
  checkGasLimits,
  checkRequest,
  hashOf,
  invalid,
  planOf,
  requesterOfOperation,
} from './operation.ts'
import { ourWallet } from './refusals.ts'
import { storeOnce } from './store.ts'

export type PaymasterFields = Required<
  Pick<Operation, 'paymaster' | 'paymasterData' | 'paymasterVerificationGasLimit' | 'paymasterPostOpGasLimit'>
>

/** Enough for the largest operation. What it does not use is not charged. */
const verificationGas = 120_000n
const field = 'context.policyId'

async function sponsorsOf(
  deps: WalletDeps,
  request: BundlerRequest,
  policyIds: readonly string[],
): Promise<{ signer: LocalAccount; policies: Policy[] }> {
  if (request.entryPoint !== entryPoint) {
    const message = `The paymaster serves only EntryPoint v0.7, at ${entryPoint}. On v0.8 the account pays, or another paymaster.`
    throw new BelayError('unsupported-option', message, { field: 'entryPoint' })
  }
  await checkRequest(request)
  const signer = deps.paymasterSigner
  if (!signer) throw new BelayError('unsupported-option', 'This server has no key for its paymaster.')
  const named = await findPolicies(deps, request.projectId, policyIds, field)
  return { signer, policies: admitting(named, request.chain.id, undefined, field) }
}

function stubOf({ chain }: BundlerRequest, validUntil: number): PaymasterFields {
  const { addresses, paymaster } = ourWallet(chain)
  return {
    paymaster: addresses.paymaster,
    paymasterData: concat([paymaster.terms(validUntil, undefined), placeholderSignature]),
    paymasterVerificationGasLimit: verificationGas,
    paymasterPostOpGasLimit: 0n,
  }
}

/** For estimating. It checks the policies' rules, and holds nothing. */
export async function paymasterStub(
  deps: WalletDeps,
  request: BundlerRequest,
  policyIds: readonly string[],
): Promise<PaymasterFields> {
  await sponsorsOf(deps, request, policyIds)
  return stubOf(request, secondsFromNow(deps.config.wallet.operationTtlSeconds))
}

/** Clients offer what their node suggests, even where the config caps that for our own transactions. */
async function uncappedTip({ chain }: BundlerRequest): Promise<bigint> {
  if (chain.config.maxSuggestedTipGwei === undefined) return 0n
  return chain.rpc.request('eth_maxPriorityFeePerGas').then(BigInt, (error: unknown) => {
    if (error instanceof RpcError) return 0n
    throw error
  })
}

/** Whoever bundles an operation collects its fees, so those that the paymaster pays must stay near what is needed. */
async function checkNearNeed(prices: Prices, request: BundlerRequest): Promise<void> {
  const { baseFee } = prices.price
  const priorityFee = max(prices.price.priorityFee, await uncappedTip(request))
  const most = {
    maxFeePerGas: mostPaymasterMultiple * (2n * baseFee + priorityFee),
    maxPriorityFeePerGas: mostPaymasterMultiple * (baseFee + priorityFee) - baseFee,
    preVerificationGas: mostPaymasterMultiple * leastFees(prices, request).preVerificationGas,
  }
  for (const [name, limit] of Object.entries(most))
    if (request.operation[name as keyof typeof most] > limit)
      throw invalid(`userOperation.${name}`, `With the paymaster it may be at most ${limit} now.`)
}

/** Signs for an operation, and holds its greatest cost on a policy until it is settled or has lapsed. */
export async function sponsor(
  deps: WalletDeps,
  asked: BundlerRequest,
  policyIds: readonly string[],
): Promise<PaymasterFields> {
  const { chain, operation: given } = asked
  const [{ signer, policies }, prices] = await Promise.all([
    sponsorsOf(deps, asked, policyIds),
    readPrices(deps, asked),
  ])
  const expiry = secondsFromNow(deps.config.wallet.operationTtlSeconds)
  const validUntil = expiry + deps.config.wallet.inclusionSeconds
  // The signature covers the limits, and a client that has its own keeps them.
  const stub = {
    ...stubOf(asked, validUntil),
    paymasterVerificationGasLimit: given.paymasterVerificationGasLimit || verificationGas,
    paymasterPostOpGasLimit: given.paymasterPostOpGasLimit ?? 0n,
  }
  const unsigned = { ...asked, operation: { ...given, ...stub } }
  const { operation } = unsigned
  checkGasLimits(operation)
  checkFees(prices, unsigned)
  await checkNearNeed(prices, unsigned)
  await refuseUnlessSendable(deps, chain, { ...bundleOf(chain, operation), requester: requesterOfOperation(asked) })

  const { paymaster } = ourWallet(chain)
  const paymasterData = await paymaster.sign(signer, operation, paymaster.terms(validUntil, undefined))
  const request = { ...asked, operation: { ...operation, paymasterData } }
  const plan = await planOf(request, await hashOf(request))
  const sponsorship = { policies, maxCost: maxCost(operation), nativePrice: prices.market.price(nativeToken) }
  await storeOnce(deps, request, { plan, expiresAt: expiry * 1000 }, sponsorship)
  return { ...stub, paymasterData }
}
