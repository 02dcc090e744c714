import { randomBytes } from 'node:crypto'
import {
  type Address,
  encodeFunctionData,
  erc20Abi,
  formatUnits,
  type Hex,
  type LocalAccount,
  parseUnits,
  toHex,
} from 'viem'
import { readBalances } from '../../chain/evm/balances.ts'
import type { Chain } from '../../chain/evm/chain.ts'
import { knownSchedule } from '../../chain/evm/gas/schedule.ts'
import { outcomesIn } from '../../chain/evm/outcomes.ts'
import { describeRevert } from '../../chain/evm/revert.ts'
import { runTransaction, simulate } from '../../chain/evm/treasury.ts'
import type { TokenConfig } from '../../config/chain.ts'
import { nativeToken } from '../../domain/address.ts'
import { max } from '../../domain/money.ts'
import type { Call } from '../../domain/order.ts'
import type { Balance } from '../../domain/reservation.ts'
import { ownerSender } from '../../protocol/deploy/owner.ts'
import { refuseUnsafeRecipient } from '../../protocol/unsafe-recipients.ts'

export type Withdrawal = {
  token: TokenConfig
  /** Whole tokens, or `all`. */
  amount: string
  to: Address
  /** How much of the treasury's balance may be taken. */
  freeOf(balance: Balance): Promise<bigint>
}

const transferCap = { gas: 200_000n, newState: { slot: 2, account: 1 } }

function parseAmount(text: string, { symbol, decimals }: TokenConfig): bigint {
  const digits = /^(?=\.?\d)\d*(?:\.(\d*?)0*)?$/.exec(text)
  if (!digits) throw new Error('The amount must be whole tokens, such as 1500 or 0.5, or "all".')
  if ((digits[1]?.length ?? 0) > decimals) throw new Error(`${symbol} has only ${decimals} decimals.`)
  return parseUnits(text, decimals)
}

function transferCall(token: Address, to: Address, amount: bigint): Call {
  if (token === nativeToken) return { to, value: amount, data: '0x' }
  const data = encodeFunctionData({ abi: erc20Abi, functionName: 'transfer', args: [to, amount] })
  return { to: token, value: 0n, data }
}

export async function withdraw(
  chain: Chain,
  owner: LocalAccount,
  { token, to, freeOf, ...asked }: Withdrawal,
): Promise<{ amount: bigint; txHash: Hex }> {
  const { treasury } = chain.contracts
  refuseUnsafeRecipient(chain, to)
  const text = asked.amount.trim().toLowerCase()
  const exact = text === 'all' ? undefined : parseAmount(text, token)
  const send = await ownerSender(chain, owner)
  const [balance] = await readBalances(chain, [{ holder: treasury, token: token.address }])
  const free = balance ? max(0n, await freeOf(balance)) : 0n
  const amount = exact ?? free
  if (amount > free)
    throw new Error(`Only ${formatUnits(free, token.decimals)} ${token.symbol} is in the treasury and not reserved.`)
  if (amount === 0n) throw new Error('There is nothing to withdraw.')

  const action = { id: toHex(randomBytes(32)), ...transferCap, calls: [transferCall(token.address, to, amount)] }
  const [simulation] = await simulate(chain, [action])
  if (!simulation?.ok) throw new Error(`The transfer would fail: ${describeRevert(simulation?.reason ?? '0x')}`)
  const receipt = await send({
    to: treasury,
    data: runTransaction(chain.contracts, [action], knownSchedule(chain)).data,
  })
  // The treasury catches a failed action, so the transaction's own success proves nothing.
  const outcome = outcomesIn(receipt, chain.contracts, [{ id: action.id, keepLogs: false }]).get(action.id)
  if (!outcome?.ok)
    throw new Error(`The transfer in ${receipt.transactionHash} failed: ${describeRevert(outcome?.reason ?? '0x')}`)
  return { amount, txHash: receipt.transactionHash }
}
