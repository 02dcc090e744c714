import type { Address } from 'viem'
import type { Chains } from '../../chain/evm/chain.ts'
import type { Config } from '../../config/schema.ts'
import { sum } from '../../domain/money.ts'
import type { Transfer, TransferPlan, TransferStatus } from '../../domain/transfer.ts'
import { readHoldingsOf } from '../../routing/market.ts'
import type { Reader } from '../../store/database.ts'
import { openTransfers } from '../../store/rebalancing.ts'
import { targetsOf } from './targets.ts'

/** One holding of the treasury against its target, in the token's base units. */
export type Stock = {
  chainId: number
  token: Address
  symbol: string
  decimals: number
  balance: bigint
  /** The balance less what intents and transfers have reserved. */
  free: bigint
  /** What open transfers are bringing. */
  incoming: bigint
  /** What expired transfers took from here, which the bridge has yet to return. */
  awaitingRefund: bigint
  min: bigint
  target: bigint
}

export type StockReport = {
  stocks: Stock[]
  /** The open ones. */
  transfers: Transfer[]
  /** Chains that could not be read. Their holdings are left out. */
  unreadChainIds: number[]
}

/** Every holding that has a target. Transfers are read first, so one that lands meanwhile is never counted as lost. */
export async function readStock({
  db,
  chains,
  config,
}: {
  db: Reader
  chains: Chains
  config: Config
}): Promise<StockReport> {
  const transfers = await openTransfers(db)
  const targets = targetsOf(config.rebalancing, chains)
  const total = (end: 'from' | 'to', statuses: TransferStatus[], at: Omit<TransferPlan['to'], 'amount'>): bigint =>
    sum(
      transfers
        .filter(({ progress }) => statuses.includes(progress.status))
        .map(({ plan }) => (plan[end].chainId === at.chainId && plan[end].token === at.token ? plan[end].amount : 0n)),
    )
  const targeted = [...new Set(targets.map(({ chain }) => chain))]
  const results = await Promise.allSettled(
    targeted.map(async (chain) => {
      const holdings = await readHoldingsOf(db, chain, chain.contracts.treasury, chain.config.tokens)
      return targets
        .filter((entry) => entry.chain === chain)
        .map(({ token: { address: token, symbol, decimals }, min, target }): Stock => {
          const at = { chainId: chain.id, token }
          return {
            ...at,
            symbol,
            decimals,
            balance: holdings.balance(token),
            free: holdings.free(token),
            incoming: total('to', ['sending', 'in-flight'], at),
            awaitingRefund: total('from', ['awaiting-refund'], at),
            min,
            target,
          }
        })
    }),
  )
  return {
    stocks: results.flatMap((result) => (result.status === 'fulfilled' ? result.value : [])),
    transfers,
    unreadChainIds: targeted.filter((_, index) => results[index]?.status === 'rejected').map(({ id }) => id),
  }
}
