import type { Address } from 'viem'
import { type Chain, findToken } from '../../chain/evm/chain.ts'
import type { Arrival, Deposit, DepositAccount, DepositPolicy } from '../../domain/deposit.ts'
import { type Price, valueDown } from '../../domain/money.ts'
import { readMarket } from '../../routing/market.ts'
import type { Reader } from '../../store/database.ts'
import { readDepositPolicy } from '../../store/deposits/policies.ts'
import type { Announced } from '../../store/deposits/steps.ts'
import { depositedTokens } from '../../store/deposits/work.ts'
import type { DepositDeps } from '../deps.ts'
import { receivedEvent, rejectedEvent } from '../events.ts'
import { newDeposit } from '../new-deposit.ts'
import { judgeToken, judgeValue, type Rejection } from '../policy.ts'

/** Gives a new arrival its first status and its events. It asks nothing of the chain. */
export type Screen = (db: Reader, account: DepositAccount, arrival: Arrival) => Promise<Announced>

const priceLifeMs = 10_000
const eventSpacingMs = 10
const longestEventDelayMs = 60_000

/** Rejects dust and retired tokens as they are found, so that a flood of them never reaches the processor. */
export class Screener {
  private readonly deps: DepositDeps
  private readonly chain: Chain
  private readonly prices = new Map<Address, Price>()
  private pricedAt = 0
  private everListed: Address[] | undefined

  constructor(deps: DepositDeps, chain: Chain) {
    this.deps = deps
    this.chain = chain
  }

  /** Those that are listed, and those that were when a deposit of them came. */
  async tokens(): Promise<Address[]> {
    const { id, config } = this.chain
    this.everListed ??= [
      ...new Set([...config.tokens.map(({ address }) => address), ...(await depositedTokens(this.deps.db, id))]),
    ]
    return this.everListed
  }

  async screenFor(arrivals: readonly Arrival[]): Promise<Screen> {
    const [everListed] = await Promise.all([this.tokens(), this.refreshPrices(arrivals)])
    const policies = new Map<string, DepositPolicy>()
    const rejected = new Map<string, number>()
    return async (db, account, arrival) => {
      const { projectId } = account
      const deposit = newDeposit(this.chain, account, arrival)
      if (!everListed.includes(arrival.token)) return { deposit, events: [] }
      const policy = policies.get(projectId) ?? (await readDepositPolicy(db, projectId))
      policies.set(projectId, policy)
      const rejection = this.rejectionOf(policy, account, deposit)
      if (!rejection) return { deposit, events: [receivedEvent(deposit)] }
      const earlier = rejected.get(projectId) ?? 0
      rejected.set(projectId, earlier + 1)
      const detail = { ...deposit.detail, problem: { code: rejection.code, message: rejection.message } }
      return {
        deposit: { ...deposit, status: 'rejected', isSpam: false, dueAt: null, detail },
        events: [receivedEvent(deposit), rejectedEvent(deposit, rejection)],
        delayMs: Math.min(longestEventDelayMs, earlier * eventSpacingMs),
      }
    }
  }

  /** For dust, the very rejection that the processor would give. */
  private rejectionOf(policy: DepositPolicy, { target }: DepositAccount, deposit: Deposit): Rejection | undefined {
    const { dustUsd } = this.deps.config.deposits
    const listed = findToken(this.chain, deposit.token)
    if (!listed) return { code: 'TOKEN-3', message: 'The token is no longer supported.' }
    const value = this.valueOf(deposit)
    if (value === undefined || value >= dustUsd) return undefined
    return (
      judgeToken(policy, target, { ...deposit, symbol: listed.symbol }).rejection ?? judgeValue(policy, value, dustUsd)
    )
  }

  private valueOf({ token, amount }: Arrival): bigint | undefined {
    const price = this.prices.get(token)
    return price && valueDown(amount, price)
  }

  /** What is far above dust at the last price needs no new one. Where a feed fails, its last price serves. */
  private async refreshPrices(arrivals: readonly Arrival[]): Promise<void> {
    const { pricing, deposits } = this.deps.config
    const mayBeDust = (arrival: Arrival): boolean =>
      findToken(this.chain, arrival.token) !== undefined && (this.valueOf(arrival) ?? 0n) < 2n * deposits.dustUsd
    if (Date.now() < this.pricedAt + priceLifeMs || !arrivals.some(mayBeDust)) return
    const market = await readMarket(this.chain, pricing).catch(() => undefined)
    if (!market) return
    this.pricedAt = Date.now()
    for (const { address } of this.chain.config.tokens) {
      try {
        this.prices.set(address, market.price(address))
      } catch {
        // Without any price, the processor judges the token's deposits one by one.
      }
    }
  }
}
