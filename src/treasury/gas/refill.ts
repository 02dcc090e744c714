import { randomUUID } from 'node:crypto'
import { readBalances } from '../../chain/evm/balances.ts'
import type { Chain, Chains } from '../../chain/evm/chain.ts'
import { isSettled, type NewAction, succeeded } from '../../domain/action.ts'
import { nativeToken } from '../../domain/address.ts'
import { max, min } from '../../domain/money.ts'
import type { Balance } from '../../domain/reservation.ts'
import { unwrapCall } from '../../domain/token-calls.ts'
import { followerJob } from '../../engine/follower/follower.ts'
import type { NextStep, Row } from '../../engine/follower/kind.ts'
import type { Logger } from '../../runtime/log.ts'
import type { BackgroundJob } from '../../runtime/loop.ts'
import { actionsOf, outcomesTopic } from '../../store/actions.ts'
import type { Database, Transaction } from '../../store/database.ts'
import {
  endRefill,
  isRefillUnderWay,
  latestRefill,
  type NewRefill,
  openRefills,
  type RefillKind,
  refillTopic,
  startRefill,
} from '../../store/gas/refills.ts'
import { unreserved } from '../../store/reservations.ts'

export type RefillDeps = { db: Database; chains: Chains; log: Logger }

/** The native coin that something lacks. If the treasury cannot spare `wanted`, it gives down to `least`. */
export type Need = {
  wanted: bigint
  least: bigint
  spend(value: bigint): Pick<NewAction, 'name' | 'calls' | 'gas' | 'dueAt'>
  record?(tx: Transaction, owner: string, value: bigint): Promise<void>
}

export type Refiller = {
  name: string
  kind: RefillKind
  /** Without it, a chain is read only when a refill is asked for. */
  recheckMs?: number
  needOn(chain: Chain): Promise<Need | undefined>
  onUnfunded(chain: Chain): void
}

const unwrapGas = 60_000n

/** Says false if it has to wait for an earlier refill. */
async function refillIfLow(db: Database, refiller: Refiller, chain: Chain): Promise<boolean> {
  const { kind } = refiller
  const { id: chainId, contracts, config } = chain
  const after = await latestRefill(db, kind, chainId)
  // Asked first: a need that was read before the last refill was mined would be met twice.
  if (await isRefillUnderWay(db, kind, { chainId, blockNumber: (await chain.heads.current()).number })) return false
  const need = await refiller.needOn(chain)
  if (!need) return true
  const holdings = [nativeToken, config.wrappedNative].map((token) => ({ holder: contracts.treasury, token }))
  const [coin, wrapped] = (await readBalances(chain, holdings)) as [Balance, Balance]
  const fromCoin = min(need.wanted, max(0n, await unreserved(db, coin)))
  const unwrapped = min(need.wanted - fromCoin, max(0n, await unreserved(db, wrapped)))
  const value = fromCoin + unwrapped

  const owner = `${kind}:${randomUUID()}`
  const action: NewAction = { ...need.spend(value), owner, kind: 'own', chainId, once: true, keepLogs: true }
  if (unwrapped > 0n) {
    action.calls.unshift(unwrapCall(config.wrappedNative, unwrapped))
    action.gas += unwrapGas
  }
  const wanted = [
    { ...coin, amount: fromCoin },
    { ...wrapped, amount: unwrapped },
  ].filter(({ amount }) => amount > 0n)
  const alongside = async (tx: Transaction): Promise<void> => need.record?.(tx, owner, value)
  const refill: NewRefill = { kind, after, action, wanted, balances: [coin, wrapped], alongside }
  if (value < need.least || !(await startRefill(db, refill))) refiller.onUnfunded(chain)
  return true
}

/** A row for each chain, which starts refills, and one for each open refill, which ends it. */
type RefillRow = Row & { chain?: Chain }

const retryMs = 2000

/** Keeps something supplied with the native coin from the treasury, which unwraps what it lacks. */
export function refillJob({ db, chains, log }: RefillDeps, refiller: Refiller): BackgroundJob {
  const { name, kind, recheckMs = Number.POSITIVE_INFINITY } = refiller
  const chainRows = [...chains.values()].map((chain) => ({ id: `chain ${chain.id}`, chain }))
  const dueAt = new Map([...chains.keys()].map((chainId) => [chainId, Date.now() + recheckMs]))

  async function look(chain: Chain): Promise<NextStep> {
    const earlyMs = (dueAt.get(chain.id) ?? 0) - Date.now()
    if (earlyMs > 0) return { waitMs: Math.min(earlyMs, retryMs) }
    dueAt.set(chain.id, Date.now() + recheckMs)
    let isDone = false
    try {
      isDone = await refillIfLow(db, refiller, chain)
    } finally {
      if (!isDone) dueAt.set(chain.id, 0)
    }
    return { waitMs: retryMs }
  }

  async function endIfSettled(owner: string): Promise<NextStep> {
    const [action] = await actionsOf(db, owner)
    if (!action || !isSettled(action)) return {}
    return { commit: () => endRefill(db, owner, succeeded(action)?.blockNumber ?? 0) }
  }

  const list = async (): Promise<RefillRow[]> => [
    ...(await openRefills(db, kind)).map(({ owner }) => ({ id: owner })),
    ...chainRows,
  ]
  return followerJob<RefillRow, RefillRow>({
    name,
    noun: name,
    log,
    intervalMs: retryMs,
    wakeOn: (wake) => [
      db.listen(refillTopic(kind), (chainId) => {
        dueAt.set(Number(chainId), 0)
        wake.subject(`chain ${chainId}`)
      }),
      db.listen(outcomesTopic, wake.subject),
    ],
    list,
    read: async (row) => (row.chain ? row : (await list()).find(({ id }) => id === row.id)),
    advance: ({ id, chain }) => (chain ? look(chain) : endIfSettled(id)),
  })
}
