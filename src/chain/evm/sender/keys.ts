import type { Address, LocalAccount } from 'viem'
import { lower } from '../../../domain/address.ts'
import { sum, type Usd } from '../../../domain/money.ts'
import { alert, type Logger } from '../../../runtime/log.ts'
import type { Database } from '../../../store/database.ts'
import { publishSenders } from '../../../store/gas/keys.ts'
import { askForRefill } from '../../../store/gas/refills.ts'
import type { Chain } from '../chain.ts'
import { readCoinUsd } from '../gas/coin-price.ts'
import { type KeyFunds, type Pause, readKeyFunds } from '../gas/key-funds.ts'

export type SenderKey = KeyFunds & {
  account: LocalAccount
  /** The highest count of mined transactions that the chain has shown. */
  minedCount: number
  /** The transactions below this nonce were mined before `balance` was read. */
  paidCount: number
  /** By nonce, the most that each later transaction can cost. */
  committed: Map<number, bigint>
}

/** What a key has left once all that it has signed is paid for at the highest fee. */
export function freeBalance(key: SenderKey): bigint {
  return key.balance - sum([...key.committed.values()])
}

const leastCheckGapMs = 2000
const gapsPerCheck = 8
/** A check that is this much overdue, or a sender that has stood still for so long, may have missed transactions. */
const graceMs = 5000
/** A key that sends pays for it, so its nonce is read when its balance has changed, and otherwise seldom. */
const countEveryMs = 120_000

/** What the chain last said of this process's keys. */
export class SenderKeys {
  readonly all: SenderKey[]
  /** The last price seen of the native coin. */
  coinUsd: Usd | undefined
  /** When the read of the present balances began. */
  balancesAt = 0
  private readonly chain: Chain
  private readonly db: Database
  private readonly log: Logger
  private checkedAt = 0
  private askedAt = 0
  private counted = { at: 0, balances: '' }
  private checking: Promise<void> | undefined
  private isPublished = false

  constructor(chain: Chain, db: Database, accounts: readonly LocalAccount[], log: Logger) {
    this.chain = chain
    this.db = db
    this.log = log
    this.all = accounts.map((account) => ({
      address: lower(account.address),
      account,
      balance: 0n,
      paused: undefined,
      minedCount: 0,
      paidCount: 0,
      committed: new Map(),
    }))
  }

  find(address: Address): SenderKey | undefined {
    return this.all.find((key) => key.address === address)
  }

  noteMined(address: Address, count: number): void {
    const key = this.find(address)
    if (key) key.minedCount = Math.max(key.minedCount, count)
  }

  async minedCountOf(address: Address): Promise<number> {
    const count = Number(await this.chain.rpc.request('eth_getTransactionCount', [address, 'latest']))
    this.noteMined(address, count)
    return count
  }

  /** Whether a new read would free what is committed to transactions that have been mined, and at less. */
  get haveMinedSinceRead(): boolean {
    return this.all.some((key) => key.minedCount > key.paidCount)
  }

  /** Checks run beside the sending, unless the last is too old to take a nonce from: after an outage, or a freeze. */
  async keepChecked(): Promise<void> {
    const now = Date.now()
    if (now - this.askedAt > graceMs || this.chain.rpc.isDown) this.checkedAt = 0
    this.askedAt = now
    const overdueMs = now - this.checkedAt - Math.max(leastCheckGapMs, gapsPerCheck * this.chain.heads.idleGapMs)
    if (overdueMs < 0) return
    this.checking ??= this.check(overdueMs > graceMs).finally(() => {
      this.checking = undefined
    })
    if (overdueMs > graceMs) await this.checking
    else this.checking.catch(() => undefined)
  }

  async readBalances(): Promise<void> {
    const startedAt = Date.now()
    const minedCounts = this.all.map((key) => key.minedCount)
    const funds = await readKeyFunds(this.chain, this.addresses)
    if (startedAt < this.balancesAt) return
    this.balancesAt = startedAt
    const hasChanged = this.all.some((key, index) => key.balance !== funds[index]?.balance)
    this.all.forEach((key, index) => {
      const { balance, paused } = funds[index] as KeyFunds
      key.balance = balance
      key.paidCount = minedCounts[index] ?? 0
      for (const nonce of key.committed.keys()) if (nonce < key.paidCount) key.committed.delete(nonce)
      this.setPaused(key, paused)
    })
    // Only a hint, which must not hold up the sending: the refill also looks by itself.
    if (hasChanged) this.db.write(async (tx) => askForRefill(tx, 'key-refill', this.chain.id)).catch(() => undefined)
  }

  private get addresses(): Address[] {
    return this.all.map((key) => key.address)
  }

  private async check(isInDoubt: boolean): Promise<void> {
    if (!this.isPublished) await publishSenders(this.db, this.chain.id, this.addresses)
    this.isPublished = true
    const readCounts = (): Promise<unknown> => Promise.all(this.all.map((key) => this.minedCountOf(key.address)))
    const mustCount = isInDoubt || this.chain.heads.isLocal || Date.now() - this.counted.at > countEveryMs
    const [coinUsd] = await Promise.all([readCoinUsd(this.chain), this.readBalances(), mustCount && readCounts()])
    this.coinUsd = coinUsd ?? this.coinUsd
    const balances = this.all.map((key) => key.balance).join()
    const hasSpent = balances !== this.counted.balances
    if (hasSpent && !mustCount) await readCounts()
    if (hasSpent || mustCount) this.counted = { at: Date.now(), balances }
    this.checkedAt = Date.now()
    this.askedAt = this.checkedAt
  }

  private setPaused(key: SenderKey, paused: Pause): void {
    if (paused === key.paused) return
    key.paused = paused
    const facts = { chainId: this.chain.id, key: key.address }
    if (paused === 'low-gas') alert(this.log, 'key-low-gas', facts, 'A sender key is paused until it has more gas')
    else if (paused) alert(this.log, 'key-not-operator', facts, 'A sender key is paused: the treasury does not know it')
    else this.log.info(facts, 'A sender key is in use again')
  }
}
