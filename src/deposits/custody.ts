import type { Address } from 'viem'
import { readBalances } from '../chain/evm/balances.ts'
import type { Chain } from '../chain/evm/chain.ts'
import { nativeToken } from '../domain/address.ts'
import type { Departure, Deposit } from '../domain/deposit.ts'
import { bpsDown, sum } from '../domain/money.ts'
import type { TokenAmount } from '../domain/order.ts'
import type { Reader } from '../store/database.ts'
import { unspentDeposits } from '../store/deposits/work.ts'

/** Native coin and its wrapped token are one pool, because anyone can have an account wrap its balance. */
export function poolOf(chain: Chain, token: Address): Address[] {
  const coins = [nativeToken, chain.config.wrappedNative]
  return coins.includes(token) ? coins : [token]
}

/** Its funds should lie in the account, with nothing under way. */
export function isInAccount({ blockHash, awaits, status }: Deposit): boolean {
  return blockHash !== null && awaits === null && ['pending', 'delayed', 'failed', 'rejected'].includes(status)
}

/** A bridge may leave a crumb. */
export function isWholeOf({ detail }: Deposit, amount: bigint): boolean {
  return amount <= detail.remaining && amount >= bpsDown(detail.remaining, 9999)
}

export function isFundsOf(chain: Chain, deposit: Deposit, { token, amount }: TokenAmount): boolean {
  return poolOf(chain, deposit.token).includes(token) && isWholeOf(deposit, amount)
}

export function couldBeFundsOf(chain: Chain, deposit: Deposit, departure: Departure): boolean {
  const { account, blockNumber } = departure
  return account === deposit.account && blockNumber >= deposit.blockNumber && isFundsOf(chain, deposit, departure)
}

/** What an account holds of a token's pool, and the deposits that lie there, oldest first. */
export async function readCustody(
  db: Reader,
  chain: Chain,
  { account, token }: Pick<Deposit, 'account' | 'token'>,
): Promise<{ held: bigint; unspentHere: Deposit[] }> {
  const pool = poolOf(chain, token)
  const holdings = pool.map((entry) => ({ holder: account, token: entry }))
  const balances = await readBalances(chain, holdings)
  const blockNumber = balances[0]?.blockNumber ?? 0
  // Read after the balance, so that a deposit that set off in between is not counted.
  const unspent = await unspentDeposits(db, { chainId: chain.id, accounts: [account], blockNumber })
  return {
    held: sum(balances.map(({ amount }) => amount)),
    unspentHere: unspent.filter((it) => isInAccount(it) && pool.includes(it.token) && it.blockNumber <= blockNumber),
  }
}

/** Once a deposit's own funds have left, it must not be paid out of a later deposit's, nor if asked out of any other's. */
export async function isStillHeld(
  db: Reader,
  chain: Chain,
  deposit: Deposit,
  beside: 'later' | 'all',
): Promise<boolean> {
  const { held, unspentHere } = await readCustody(db, chain, deposit)
  const from = beside === 'all' ? 0 : unspentHere.findIndex(({ id }) => id === deposit.id) + 1
  const others = unspentHere.slice(from).filter(({ id }) => id !== deposit.id)
  return held >= sum([deposit, ...others].map(({ detail }) => detail.remaining))
}
