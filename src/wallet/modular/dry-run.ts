import { type Hex, type RpcStateOverride, size, slice } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { entryPoint } from '../../chain/evm/entry-point.ts'
import { prague } from '../../domain/gas-schedule.ts'
import type { Operation } from '../../domain/wallet.ts'
import type { Measures, OperationResult } from '../../protocol/wallet-contracts.ts'
import { contextIn, type Learnt, limitsOf, type Run, stepsOf } from '../bundler/estimate.ts'
import { meter } from '../bundler/meter.ts'
import { maxCost, operationHash } from '../operation.ts'

/** From ERC-4337's validation data. */
function timesIn(data: Hex): Pick<Measures, 'validAfter' | 'validUntil'> {
  return { validAfter: Number(slice(data, 0, 6)), validUntil: Number(slice(data, 6, 12)) }
}

function resultOf(run: Run, cost: bigint): OperationResult {
  const { account, deposit } = run
  if (!account?.ok || size(account.data) < 32) return { failedAt: 'account', reason: account?.data ?? '0x' }
  if (BigInt(deposit?.data ?? 0) < cost) return { failedAt: 'prefund', reason: '0x' }
  for (const failedAt of ['paymaster', 'execution', 'postOp'] as const) {
    const step = run[failedAt]
    if (step?.ok === false) return { failedAt, reason: step.data }
  }
  // As the lens does, this leaves it to the caller to add what a later fork charges for new state.
  const { paymasterVerificationGasLimit = 0n, paymasterPostOpGasLimit = 0n, ...limits } = limitsOf(run, prague)
  return { ...limits, paymasterVerificationGasLimit, paymasterPostOpGasLimit, ...timesIn(account.data) }
}

/** What our lens tells of our own accounts, from the bundler's meter. */
export async function dryRunModular(
  chain: Chain,
  operation: Operation,
  state: RpcStateOverride,
): Promise<OperationResult> {
  const [hash, cost] = [operationHash(chain.id, operation), maxCost(operation)]
  const request = { entryPoint, sender: operation.sender, operation }
  const measure = (learnt: Learnt): Promise<Run> => meter(chain, entryPoint, stepsOf(request, hash, learnt), state)
  const first = await measure({})
  const context = contextIn(first) ?? '0x'
  const missingFunds = operation.paymaster ? 0n : cost - BigInt(first.deposit?.data ?? 0)
  if (missingFunds > 0n) return resultOf(await measure({ missingFunds }), cost)
  return resultOf(context === '0x' ? first : await measure({ context }), cost)
}
