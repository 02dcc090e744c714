import {
  type Address,
  concat,
  decodeFunctionResult,
  encodeFunctionData,
  getCreateAddress,
  type Hex,
  maxUint160,
  pad,
  parseAbi,
  type RpcStateOverride,
  size,
} from 'viem'
import { toPackedUserOperation } from 'viem/account-abstraction'
import { balanceRead } from '../../chain/evm/balances.ts'
import { entryPointAbi, executeUserOp, operationStruct } from '../../chain/evm/entry-point.ts'
import { refuseUnlessSendable } from '../../chain/evm/gas/refusal.ts'
import type { Read } from '../../chain/evm/multicall-codec.ts'
import { describeRevert } from '../../chain/evm/revert.ts'
import { nativeToken } from '../../domain/address.ts'
import { capOn, type GasSchedule } from '../../domain/gas-schedule.ts'
import { max } from '../../domain/money.ts'
import type { Operation } from '../../domain/wallet.ts'
import { delegationCode } from '../accounts.ts'
import type { WalletDeps } from '../deps.ts'
import { bundleOf, maxCost } from '../operation.ts'
import { leastFees, readPrices } from './fees.ts'
import { type Metered, meter } from './meter.ts'
import {
  type BundlerRequest,
  checkGasLimits,
  checkRequest,
  delegationMarker,
  hashOf,
  requesterOfOperation,
} from './operation.ts'
import { aggregated, rejected, reverted } from './refusals.ts'

const abi = parseAbi([
  operationStruct,
  'function createSender(bytes initCode) returns (address)',
  'function initEip7702Sender(address sender, bytes data)',
  'function validateUserOp(PackedUserOperation op, bytes32 hash, uint256 missingFunds) returns (uint256)',
  'function validatePaymasterUserOp(PackedUserOperation op, bytes32 hash, uint256 maxCost) returns (bytes, uint256)',
  'function executeUserOp(PackedUserOperation op, bytes32 hash)',
  'function postOp(uint8 mode, bytes context, uint256 gasCost, uint256 feePerGas)',
])

type Step = 'creation' | 'account' | 'paymaster' | 'deposit' | 'balance' | 'execution' | 'postOp'
type Addressed = Pick<BundlerRequest, 'entryPoint' | 'sender' | 'operation'>
export type Run = Partial<Record<Step, Metered>>

function creationStep({ entryPoint, sender, operation: { factory, factoryData = '0x' } }: Addressed): Read | undefined {
  // An EntryPoint creates senders through the one contract that its constructor deployed.
  const to = getCreateAddress({ from: entryPoint, nonce: 1n })
  if (!factory || (factory === delegationMarker && factoryData === '0x')) return undefined
  return factory === delegationMarker
    ? { to, data: encodeFunctionData({ abi, functionName: 'initEip7702Sender', args: [sender, factoryData] }) }
    : { to, data: encodeFunctionData({ abi, functionName: 'createSender', args: [concat([factory, factoryData])] }) }
}

/** What only a first run tells: the paymaster's context, and what the account must pay the EntryPoint. */
export type Learnt = { context?: Hex; missingFunds?: bigint }

/** What the EntryPoint would call, in its order. */
export function stepsOf(
  request: Addressed,
  hash: Hex,
  { context = '0x', missingFunds = 0n }: Learnt,
): Record<Step, Read | undefined> {
  const { entryPoint, sender, operation } = request
  const { paymaster, callData, maxFeePerGas } = operation
  const [packed, cost] = [toPackedUserOperation(operation), max(1n, maxCost(operation))]
  const toPaymaster = (data: Hex): Read | undefined => paymaster && { to: paymaster, data }
  const payer: Address = paymaster ?? sender
  const calls = callData.startsWith(executeUserOp)
    ? encodeFunctionData({ abi, functionName: 'executeUserOp', args: [packed, hash] })
    : callData
  return {
    creation: creationStep(request),
    account: {
      to: sender,
      data: encodeFunctionData({ abi, functionName: 'validateUserOp', args: [packed, hash, missingFunds] }),
    },
    paymaster: toPaymaster(
      encodeFunctionData({ abi, functionName: 'validatePaymasterUserOp', args: [packed, hash, cost] }),
    ),
    deposit: {
      to: entryPoint,
      data: encodeFunctionData({ abi: entryPointAbi, functionName: 'balanceOf', args: [payer] }),
    },
    balance: paymaster ? undefined : balanceRead({ holder: sender, token: nativeToken }),
    execution: calls === '0x' ? undefined : { to: sender, data: calls },
    postOp:
      context === '0x'
        ? undefined
        : toPaymaster(encodeFunctionData({ abi, functionName: 'postOp', args: [0, context, cost, maxFeePerGas] })),
  }
}

export function contextIn({ paymaster }: Run): Hex | undefined {
  try {
    return decodeFunctionResult({ abi, functionName: 'validatePaymasterUserOp', data: paymaster?.data ?? '0x' })[0]
  } catch {
    return undefined
  }
}

/** What the EntryPoint would say of the validation, but for signatures, times and the nonce, which only a send checks. */
function objectionTo(run: Run, { sender, operation }: BundlerRequest): string | undefined {
  const { creation, account, paymaster } = run
  if (creation?.ok === false) return `AA13 initCode failed or OOG: ${describeRevert(creation.data)}`
  if (creation && operation.factory !== delegationMarker && creation.data !== pad(sender))
    return creation.data === pad('0x') ? 'AA13 initCode failed or OOG' : 'AA14 initCode must return sender'
  if (!account?.ok) return `AA23 reverted: ${describeRevert(account?.data ?? '0x')}`
  if (size(account.data) < 32) return 'AA20 account not deployed'
  if (paymaster?.ok === false) return `AA33 reverted: ${describeRevert(paymaster.data)}`
  if (paymaster && contextIn(run) === undefined) return 'AA30 paymaster not deployed'
  return undefined
}

/** The EntryPoint's own work inside each limit, and room for a slot that is empty by the time of inclusion. */
const allowances = {
  // A new nonce key, hashing and the event of a creation.
  account: { gas: 50_000n, newState: { slot: 1 } },
  // The account's payment into an empty deposit.
  prefund: { gas: 40_000n, newState: { slot: 1 } },
  paymaster: { gas: 20_000n, newState: {} },
  execution: { gas: 25_000n, newState: { slot: 1 } },
}

/** Each nested call holds back a 64th of the gas, so a limit must exceed what was used. 15% covers 8 levels. */
function padded(...steps: (Metered | undefined)[]): bigint {
  return (steps.reduce((total, step) => total + (step?.gas ?? 0n), 0n) * 115n) / 100n
}

export type GasLimits = Pick<
  Operation,
  | 'preVerificationGas'
  | 'verificationGasLimit'
  | 'callGasLimit'
  | 'paymasterVerificationGasLimit'
  | 'paymasterPostOpGasLimit'
>

export function limitsOf(
  { creation, account, paymaster, execution, postOp }: Run,
  schedule: GasSchedule,
): Omit<GasLimits, 'preVerificationGas'> {
  const room = (name: keyof typeof allowances): bigint => capOn(schedule, allowances[name])
  return {
    verificationGasLimit: padded(creation, account) + room('account') + (paymaster ? 0n : room('prefund')),
    callGasLimit: execution ? padded(execution) + room('execution') : 0n,
    ...(paymaster && {
      paymasterVerificationGasLimit: padded(paymaster) + room('paymaster'),
      paymasterPostOpGasLimit: postOp ? padded(postOp) + room('execution') : 0n,
    }),
  }
}

/** Sizes an operation that has stub signatures, and throws the cause if it would fail. */
export async function estimateGas(
  deps: WalletDeps,
  request: BundlerRequest,
  overrides: RpcStateOverride = {},
): Promise<GasLimits> {
  const { chain, entryPoint, sender, authorization } = request
  await checkRequest(request)
  const delegated = authorization && { [sender]: { ...overrides[sender], code: delegationCode(authorization.address) } }
  const hash = await hashOf(request)
  const measure = (learnt: Learnt = {}): Promise<Run> =>
    meter(chain, entryPoint, stepsOf(request, hash, learnt), { ...overrides, ...delegated })

  const [first, prices] = await Promise.all([measure(), readPrices(deps, request)])
  const objection = objectionTo(first, request)
  if (objection) throw await rejected(deps, request, objection)
  if ((BigInt(first.account?.data.slice(0, 66) ?? 0) & maxUint160) > 1n) throw aggregated()
  if (first.execution?.ok === false) throw reverted(first.execution.data)
  const context = contextIn(first) ?? '0x'
  const run = context === '0x' ? first : await measure({ context })
  if (run.postOp?.ok === false)
    throw await rejected(deps, request, `AA50 postOp reverted: ${describeRevert(run.postOp.data)}`)

  const sized = limitsOf(run, prices.market.schedule)
  const least = leastFees(prices, { ...request, operation: { ...request.operation, ...sized } })
  // A tenth more, for the L1 fee to rise and the real signature to differ before it is sent.
  const gas = { ...sized, preVerificationGas: (least.preVerificationGas * 11n) / 10n }
  const operation = { ...request.operation, ...gas }
  checkGasLimits(operation)
  const deposit = BigInt(run.deposit?.data ?? 0)
  const funds = deposit + BigInt(run.balance?.data ?? 0)
  if (funds < maxCost(operation)) {
    const reason = operation.paymaster ? 'AA31 paymaster deposit too low' : "AA21 didn't pay prefund"
    throw await rejected(deps, request, `${reason}: the gas needs ${maxCost(operation)} wei, and there is ${funds}`)
  }
  // The calls may need the coin that the gas takes first.
  const missingFunds = maxCost(operation) - deposit
  const paid = missingFunds > 0n ? await measure({ missingFunds }) : run
  if (paid.execution?.ok === false) throw reverted(paid.execution.data)
  await refuseUnlessSendable(deps, chain, {
    ...bundleOf(chain, operation, entryPoint),
    requester: requesterOfOperation(request),
  })
  return gas
}
