import { type Address, numberToHex } from 'viem'
import { balanceRead, toAmount } from '../../chain/evm/balances.ts'
import { type Chain, requireToken } from '../../chain/evm/chain.ts'
import { decodeAggregate, encodeAggregate } from '../../chain/evm/multicall-codec.ts'
import { multicall3Address, nativeToken } from '../../domain/address.ts'
import type { Deposit } from '../../domain/deposit.ts'
import { sum } from '../../domain/money.ts'
import type { Reader } from '../../store/database.ts'
import { unspentDeposits } from '../../store/deposits/work.ts'
import { findIntentState } from '../../store/intents.ts'
import { poolOf } from '../custody.ts'

/** What an account holds of a token. Under the native coin, `held` includes `wrapped`, as the two are one pool. */
export type Holding = { account: Address; token: Address; held: bigint; wrapped: bigint }

/** What the deposits of one pool say an account should hold. */
export type Ledger = {
  deposits: Deposit[]
  /** Funds under way may come back before the records say so, and a surplus beside them proves nothing. */
  isInFlux: boolean
  owedAt(blockNumber: number): bigint
}

export const readsPerCall = 1000
/** Bridges leave crumbs below a hundred-thousandth of a token. */
const crumbsPerToken = 100_000n

export function isCrumb(chain: Chain, token: Address, amount: bigint): boolean {
  return amount * crumbsPerToken <= 10n ** BigInt(requireToken(chain, token).decimals)
}

/** One call. Empty holdings are left out. */
export async function holdingsAt(
  chain: Chain,
  accounts: readonly Address[],
  blockNumber: number,
  tokens: Address[] = chain.config.tokens.map(({ address }) => address),
): Promise<Holding[]> {
  const { wrappedNative } = chain.config
  const reads = accounts.flatMap((holder) => tokens.map((token) => balanceRead({ holder, token })))
  const call = { to: multicall3Address, data: encodeAggregate(reads) }
  const results = decodeAggregate(await chain.rpc.request('eth_call', [call, numberToHex(blockNumber)]), reads.length)
  return accounts.flatMap((account, index) => {
    const balance = (token: Address): bigint => toAmount(results[index * tokens.length + tokens.indexOf(token)])
    return tokens
      .filter((token) => token !== wrappedNative)
      .map((token): Holding => {
        const wrapped = token === nativeToken ? balance(wrappedNative) : 0n
        return { account, token, held: balance(token) + wrapped, wrapped }
      })
      .filter(({ held }) => held > 0n)
  })
}

async function leftAtBlock(db: Reader, { awaits, intentId, spentAtBlock }: Deposit): Promise<number> {
  const origin = awaits === 'intent' ? (await findIntentState(db, intentId ?? ''))?.progress.origins[0] : undefined
  return spentAtBlock ?? (origin?.refund ? undefined : origin?.claim?.blockNumber) ?? Number.POSITIVE_INFINITY
}

/** Good for blocks from `since` on. */
export async function readLedger(
  db: Reader,
  chain: Chain,
  { account, token }: Pick<Holding, 'account' | 'token'>,
  since: number,
): Promise<Ledger> {
  const unspent = await unspentDeposits(db, { chainId: chain.id, accounts: [account], blockNumber: since })
  const deposits = unspent.filter((deposit) => poolOf(chain, token).includes(deposit.token))
  const stays = await Promise.all(
    deposits
      .filter(({ blockHash }) => blockHash)
      .map(async (it) => ({ from: it.blockNumber, until: await leftAtBlock(db, it), amount: it.detail.remaining })),
  )
  return {
    deposits,
    isInFlux: deposits.some(({ awaits }) => awaits),
    owedAt: (block) => sum(stays.map(({ from, until, amount }) => (from <= block && block < until ? amount : 0n))),
  }
}
