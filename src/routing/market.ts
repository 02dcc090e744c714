import type { Address } from 'viem'
import { allowanceRead, balanceRead, toAmount } from '../chain/evm/balances.ts'
import { type Chain, requireToken } from '../chain/evm/chain.ts'
import { readSchedule } from '../chain/evm/gas/schedule.ts'
import { type OperatorFee, readL1Fee, readOperatorFee } from '../chain/evm/l1-fee.ts'
import { readMerged, shareRead } from '../chain/evm/merged-reads.ts'
import type { Read } from '../chain/evm/multicall-codec.ts'
import { priceOf, priceReads } from '../chain/evm/prices.ts'
import type { TokenConfig } from '../config/chain.ts'
import type { Config } from '../config/schema.ts'
import { nativeToken, permit2Address } from '../domain/address.ts'
import { hasCode } from '../domain/errors.ts'
import { type Calldata, calldataFloor, type Gas, type GasSchedule, gasOn } from '../domain/gas-schedule.ts'
import { bpsUp, max, type Price, type Usd, valueUp } from '../domain/money.ts'
import { remembered } from '../domain/remembered.ts'
import type { Reader } from '../store/database.ts'
import { reservedOf } from '../store/reservations.ts'

/** What a transaction uses: its gas, the bytes that it compresses to on L1, and the calldata of users' calls. */
export type Work = Gas & { bytes: number; calldata?: Calldata }

/** One chain's prices at one block. */
export type Market = {
  chain: Chain
  /** Throws for a token whose feed is stale or silent. */
  price(token: Address): Price
  /** By the token's own feed, where `price` is the one that its asset has throughout a request. */
  feedPrice(token: Address): Price
  hasPrice(token: Address): boolean
  schedule: GasSchedule
  operatorFee: OperatorFee
  /** With the configured margin on the gas price, the L1 data fee and the operator fee. */
  weiFor(work: Work): bigint
  usdFor(work: Work): Usd
}

const readsByChain = new WeakMap<Chain, Read[]>()

export function readMarket(chain: Chain, pricing: Config['pricing']): Promise<Market> {
  return shareRead(chain, 'market', () => fetchMarket(chain, pricing))
}

async function fetchMarket(chain: Chain, pricing: Config['pricing']): Promise<Market> {
  const reads = readsByChain.get(chain) ?? priceReads(chain.config, chain.config.tokens)
  readsByChain.set(chain, reads)
  const [answers, l1Fee, operatorFee, schedule, { baseFee, priorityFee }] = await Promise.all([
    readMerged(chain, reads),
    readL1Fee(chain),
    readOperatorFee(chain),
    readSchedule(chain),
    chain.gasPrice(),
  ])
  const now = Date.now()
  const price = remembered((token: Address) => priceOf(chain.config, requireToken(chain, token), answers, now))
  const weiFor = (work: Work): bigint => {
    const { bytes, calldata } = work
    const gas = calldata ? max(gasOn(schedule, work), calldataFloor(schedule, calldata)) : gasOn(schedule, work)
    // Work without bytes shares another's transaction, which pays the fixed parts.
    const beside = bytes > 0 ? l1Fee(bytes) + operatorFee(gas) : operatorFee(gas) - operatorFee(0n)
    const wei = gas * (baseFee + priorityFee) + beside
    return wei + bpsUp(wei, pricing.gasMarginBps)
  }
  const hasPrice = (token: Address): boolean => {
    try {
      return price(token).usd > 0n
    } catch (error) {
      if (hasCode(error, 'no-price')) return false
      throw error
    }
  }
  return withPrices({ chain, feedPrice: price, hasPrice, schedule, operatorFee, weiFor }, price)
}

export function withPrices(market: Omit<Market, 'price' | 'usdFor'>, price: Market['price']): Market {
  return { ...market, price, usdFor: (work) => valueUp(market.weiFor(work), price(nativeToken)) }
}

/** One holder's tokens on one chain. A token that was not asked for reads as zero. */
export type Holdings = {
  balance(token: Address): bigint
  /** The balance less what open intents have reserved. It can be negative. */
  free(token: Address): bigint
  permit2Allowance(token: Address): bigint
}

export function readHoldingsOf(
  db: Reader,
  chain: Chain,
  holder: Address,
  tokens: readonly TokenConfig[],
  withAllowances = false,
): Promise<Holdings> {
  const key = `${holder} ${withAllowances} ${tokens.map((token) => token.symbol).join()}`
  return shareRead(chain, key, async () => {
    const wanted = tokens.map(({ address: token }) => ({
      token,
      balance: balanceRead({ holder, token }),
      allowance: withAllowances && token !== nativeToken ? allowanceRead(token, holder, permit2Address) : undefined,
    }))
    const answers = await readMerged(
      chain,
      wanted.flatMap(({ balance, allowance }) => (allowance ? [balance, allowance] : [balance])),
    )
    const reserved = await reservedOf(db, { chainId: chain.id, holder, blockNumber: answers.blockNumber })
    const balances = new Map(wanted.map(({ token, balance }) => [token, toAmount(answers.of(balance))]))
    const allowances = new Map(
      wanted.map(({ token, allowance }) => [token, toAmount(allowance && answers.of(allowance))]),
    )
    return {
      balance: (token) => balances.get(token) ?? 0n,
      free: (token) => (balances.get(token) ?? 0n) - (reserved.get(token) ?? 0n),
      permit2Allowance: (token) => allowances.get(token) ?? 0n,
    }
  })
}
