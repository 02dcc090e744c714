import { size } from 'viem'
import { max, min } from '../../../domain/money.ts'
import type { GasFees, LiveTransaction, TransactionBody } from '../../../domain/transaction.ts'
import type { Chain } from '../chain.ts'
import { feeCap, type GasCosts } from '../gas/costs.ts'
import { bodyOf, type SenderContext } from './attempts.ts'
import { freeBalance, type SenderKey } from './keys.ts'

/** On Arbitrum the L1 data is in the gas limit already. */
function besideGas(chain: Chain, costs: GasCosts, { data, gas }: TransactionBody): bigint {
  return chain.config.l1Fee === 'arbitrum' ? 0n : costs.l1Part(size(data)) + costs.operatorFee(gas)
}

/** The highest fee at which a key can pay for this nonce beside its others, within `maxFeePerGasGwei`. */
export function mostFeePerGas(
  chain: Chain,
  costs: GasCosts,
  key: SenderKey,
  nonce: number,
  body: TransactionBody,
): bigint {
  const available = freeBalance(key) + (key.committed.get(nonce) ?? 0n) - besideGas(chain, costs, body)
  return min(feeCap(chain), max(0n, available) / body.gas)
}

export function commit(
  chain: Chain,
  costs: GasCosts,
  key: SenderKey,
  nonce: number,
  signed: TransactionBody & GasFees,
): void {
  key.committed.set(nonce, signed.gas * signed.maxFeePerGas + besideGas(chain, costs, signed))
}

/** Counts the transactions that were signed before this sender started. */
export function commitInherited(
  { chain, keys }: SenderContext,
  costs: GasCosts,
  live: readonly LiveTransaction[],
): void {
  for (const { sender, nonce, attempts, inclusion } of live) {
    const [key, attempt] = [keys.find(sender), attempts.at(-1)]
    if (key && attempt && !inclusion && nonce >= key.paidCount && !key.committed.has(nonce))
      commit(chain, costs, key, nonce, { ...bodyOf(attempt), ...attempt })
  }
}
