import { type Address, encodeFunctionData, erc20Abi, type Hex, stringToBytes } from 'viem'
import { toAmount } from '../../chain/evm/balances.ts'
import { type Chain, findToken } from '../../chain/evm/chain.ts'
import { eventsIn } from '../../chain/evm/logs.ts'
import { readMerged } from '../../chain/evm/merged-reads.ts'
import { priceOf, priceReads } from '../../chain/evm/prices.ts'
import { chainUnavailable } from '../../chain/evm/rpc/errors.ts'
import type { EventLog } from '../../domain/action.ts'
import { lower } from '../../domain/address.ts'
import { hasCode } from '../../domain/errors.ts'
import { actionIdOf } from '../../domain/ids.ts'
import { keccak } from '../../domain/keccak.ts'
import { max, oneUsd, usdToMicrosUp, valueUp } from '../../domain/money.ts'
import { treasuryAbi } from '../../protocol/treasury.ts'
import { type Payment, withdrawalOwner } from '../../store/app-fees.ts'

export const paymentName = 'pay'

/** A restored database derives the same id again, and the treasury remembers the ids that it has paid. */
export function withdrawalIdOf(projectId: string, number: number): string {
  return (BigInt(keccak(stringToBytes(`withdrawal/${projectId}/${number}`))) >> 96n).toString()
}

export function paymentIdOf(withdrawalId: string): Hex {
  return actionIdOf(withdrawalOwner(withdrawalId), paymentName)
}

const mostReadsAtOnce = 200

/** It throws if the node answers from a block before `fromBlock`. */
export async function arePaid(
  chain: Chain,
  payments: readonly { treasury: Address; id: Hex }[],
  fromBlock = 0,
): Promise<boolean[]> {
  const paid: boolean[] = []
  for (let start = 0; start < payments.length; start += mostReadsAtOnce) {
    const reads = payments.slice(start, start + mostReadsAtOnce).map(({ treasury, id }) => ({
      to: treasury,
      data: encodeFunctionData({ abi: treasuryAbi, functionName: 'isDone', args: [id] }),
    }))
    const answers = await readMerged(chain, reads)
    if (answers.blockNumber < fromBlock) throw chainUnavailable(chain.id)
    paid.push(...reads.map((read) => toAmount(answers.of(read)) === 1n))
  }
  return paid
}

export type Paid = Omit<Payment, 'valueMicros'>

/** What a payment's logs say that it moved. */
export function transferIn(logs: readonly EventLog[], treasury: Address): Paid | undefined {
  const event = eventsIn(logs, erc20Abi, 'Transfer').find(({ args }) => lower(args.from) === treasury)
  return event && { token: event.address, amount: event.args.value, payoutAddress: lower(event.args.to) }
}

/** At today's price, and at least a dollar, as it was paid. Undefined for a token that has left the config. */
export async function valueInMicros(chain: Chain, { token: address, amount }: Paid): Promise<number | undefined> {
  const token = findToken(chain, address)
  if (!token) return undefined
  const answers = await readMerged(chain, priceReads(chain.config, [token]))
  try {
    const price = priceOf(chain.config, token, answers, Date.now())
    return usdToMicrosUp(valueUp(amount, { ...price, usd: max(price.usd, oneUsd) }))
  } catch (error) {
    if (!hasCode(error, 'no-price')) throw error
    return usdToMicrosUp(valueUp(amount, { usd: oneUsd, decimals: token.decimals }))
  }
}
