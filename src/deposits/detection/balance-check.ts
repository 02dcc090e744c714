import { type Address, keccak256, multicall3Abi, stringToBytes } from 'viem'
import { balanceRead, toAmount } from '../../chain/balances.ts'
import { type Chain, requireToken } from '../../chain/chain.ts'
import { isCanonical } from '../../chain/receipts.ts'
import { multicall3Address, nativeToken } from '../../domain/address.ts'
import type { Deposit, DepositAccount } from '../../domain/deposit.ts'
import { max, min, sum } from '../../domain/money.ts'
import type { TokenAmount } from '../../domain/order.ts'
import type { Reader } from '../../store/database.ts'
import { unspentDeposits } from '../../store/deposits/work.ts'
import type { Checkpoint } from '../../store/tables/deposits.ts'
import { poolOf } from '../custody.ts'
import type { Found } from './arrivals.ts'

/** Bridges leave crumbs below a hundred-thousandth of a token. */
const crumbsPerToken = 100_000n

async function balancesAt(
  chain: Chain,
  holdings: { holder: Address; token: Address }[],
  blockNumber: number,
): Promise<TokenAmount[]> {
  const calls = holdings.map(balanceRead).map(({ to, data }) => ({ target: to, allowFailure: true, callData: data }))
  const read = { address: multicall3Address, abi: multicall3Abi, functionName: 'aggregate3', args: [calls] } as const
  const results = await chain.client.readContract({ ...read, blockNumber: BigInt(blockNumber) })
  return holdings.map(({ token }, index) => {
    const result = results[index]
    return { token, amount: toAmount(result?.success && result.returnData !== '0x' ? result.returnData : undefined) }
  })
}

function surplusOf(chain: Chain, held: TokenAmount[], deposits: Deposit[], isOpening: boolean): TokenAmount[] {
  const { wrappedNative } = chain.config
  const balance = (tokens: Address[]): bigint => sum(held.map((it) => (tokens.includes(it.token) ? it.amount : 0n)))
  const owed = (tokens: Address[]): bigint =>
    sum(deposits.map((it) => (tokens.includes(it.token) && it.blockHash ? it.detail.remaining : 0n)))
  const coins = poolOf(chain, nativeToken)
  const coinSurplus = balance(coins) - owed(coins)
  const wrapped = isOpening ? max(0n, min(coinSurplus, balance([wrappedNative]) - owed(coins))) : 0n
  return held.map(({ token, amount }) => {
    if (token === nativeToken) return { token, amount: coinSurplus - wrapped }
    return { token, amount: token === wrappedNative ? wrapped : amount - owed([token]) }
  })
}

/** Funds under way may or may not be in the balance, so a surplus beside them could be too small or missed. */
function isInFlux(chain: Chain, token: Address, deposits: Deposit[]): boolean {
  return deposits.some((it) => it.awaits && poolOf(chain, it.token).includes(token))
}

/** `undecided` are the accounts that must be checked again. */
export type BalanceFindings = { found: Found[]; undecided: Address[] }

/**
 * Finds funds that no scan accounts for, in one call: native coin that left no trace, and in an opening check any
 * token that came before the registration. Undefined if a reorg has replaced the block that was last scanned.
 */
export async function checkBalances(
  db: Reader,
  chain: Chain,
  check: { accounts: DepositAccount[]; scanned: Checkpoint; isOpening: boolean },
): Promise<BalanceFindings | undefined> {
  const { accounts, scanned, isOpening } = check
  if (accounts.length === 0) return { found: [], undecided: [] }
  const tokens = isOpening ? chain.config.tokens.map((token) => token.address) : poolOf(chain, nativeToken)
  const block = { blockNumber: scanned.number, blockHash: scanned.hash }
  const holdings = accounts.flatMap(({ address: holder }) => tokens.map((token) => ({ holder, token })))
  const balances = await balancesAt(chain, holdings, scanned.number)
  const funded = accounts
    .map((account, index) => ({ account, held: balances.slice(index * tokens.length, (index + 1) * tokens.length) }))
    .filter(({ held }) => held.some(({ amount }) => amount > 0n))
  if (funded.length === 0) return { found: [], undecided: [] }
  const addresses = funded.map(({ account }) => account.address)
  const unspent = await unspentDeposits(db, { chainId: chain.id, accounts: addresses, blockNumber: scanned.number })
  const depositsOf = ({ address }: DepositAccount): Deposit[] => unspent.filter((it) => it.account === address)
  const undecided = funded.flatMap(({ account, held }) =>
    held.some(({ token, amount }) => amount > 0n && isInFlux(chain, token, depositsOf(account)))
      ? [account.address]
      : [],
  )
  const found = funded.flatMap(({ account, held }) => {
    const own = depositsOf(account)
    return surplusOf(chain, held, own, isOpening)
      .filter(({ token }) => !isInFlux(chain, token, own))
      .filter(({ token, amount }) => amount * crumbsPerToken > 10n ** BigInt(requireToken(chain, token).decimals))
      .map(({ token, amount }): Found => {
        const transferKey = `${scanned.hash}:${account.address}:${token}:balance`
        const txHash = keccak256(stringToBytes(transferKey))
        const unknown = { txHash, sender: nativeToken }
        return { account, arrival: { ...block, ...unknown, account: account.address, token, amount, transferKey } }
      })
  })
  return found.length === 0 || (await isCanonical(chain, block)) ? { found, undecided } : undefined
}
