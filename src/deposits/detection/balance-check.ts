import { type Address, keccak256, multicall3Abi, stringToBytes } from 'viem'
import { balanceRead, toAmount } from '../../chain/balances.ts'
import { type Chain, requireToken } from '../../chain/chain.ts'
import { isCanonical } from '../../chain/receipts.ts'
import { multicall3Address, nativeToken } from '../../domain/address.ts'
import type { Arrival, Deposit } from '../../domain/deposit.ts'
import { max, min, sum } from '../../domain/money.ts'
import type { TokenAmount } from '../../domain/order.ts'
import type { SetAside } from '../../runtime/set-aside.ts'
import type { Reader } from '../../store/database.ts'
import { unspentDeposits } from '../../store/deposits/work.ts'
import type { Checkpoint } from '../../store/tables/deposits.ts'
import { poolOf } from '../custody.ts'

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
export type BalanceFindings = { found: Arrival[]; undecided: Address[] }

/**
 * Finds funds that no scan accounts for, in one call: native coin that left no trace, and in an opening check any
 * token that came before the registration. Undefined if a reorg has replaced the block that was last scanned.
 */
export async function checkBalances(
  db: Reader,
  chain: Chain,
  check: { accounts: Address[]; scanned: Checkpoint; isOpening: boolean; setAside: SetAside },
): Promise<BalanceFindings | undefined> {
  const { accounts, scanned, isOpening, setAside } = check
  if (accounts.length === 0) return { found: [], undecided: [] }
  const tokens = isOpening ? chain.config.tokens.map((token) => token.address) : poolOf(chain, nativeToken)
  const block = { blockNumber: scanned.number, blockHash: scanned.hash }
  const holdings = accounts.flatMap((holder) => tokens.map((token) => ({ holder, token })))
  const balances = await balancesAt(chain, holdings, scanned.number)
  const funded = accounts
    .map((account, index) => ({ account, held: balances.slice(index * tokens.length, (index + 1) * tokens.length) }))
    .filter(({ held }) => held.some(({ amount }) => amount > 0n))
  const found: Arrival[] = []
  const undecided: Address[] = []
  for (const { account, held } of funded) {
    const weigh = async (): Promise<void> => {
      const own = await unspentDeposits(db, { chainId: chain.id, accounts: [account], blockNumber: scanned.number })
      if (held.some(({ token, amount }) => amount > 0n && isInFlux(chain, token, own))) undecided.push(account)
      for (const { token, amount } of surplusOf(chain, held, own, isOpening)) {
        const isCrumb = amount * crumbsPerToken <= 10n ** BigInt(requireToken(chain, token).decimals)
        if (isCrumb || isInFlux(chain, token, own)) continue
        const transferKey = `${scanned.hash}:${account}:${token}:balance`
        const unknown = { txHash: keccak256(stringToBytes(transferKey)), sender: nativeToken }
        found.push({ ...block, ...unknown, account, token, amount, transferKey })
      }
    }
    if (!(await setAside.attempt(`${chain.id}:${account}`, weigh))) undecided.push(account)
  }
  return found.length === 0 || (await isCanonical(chain, block)) ? { found, undecided } : undefined
}
