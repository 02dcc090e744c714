import { type Address, parseEther } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { readCoinUsd } from '../../chain/evm/gas/coin-price.ts'
import { readGasCosts } from '../../chain/evm/gas/costs.ts'
import { readKeyFunds } from '../../chain/evm/gas/key-funds.ts'
import { loadFor } from '../../chain/evm/treasury.ts'
import type { GasConfig } from '../../config/gas.ts'
import { coinValue } from '../../domain/gas.ts'
import { amountDown, max, min, sum } from '../../domain/money.ts'
import { sharesOf } from '../../domain/outcome.ts'
import { limits } from '../../domain/request.ts'
import { alert } from '../../runtime/log.ts'
import type { BackgroundJob } from '../../runtime/loop.ts'
import { escrowsToClose } from '../../store/gas/escrows.ts'
import { senderAddresses } from '../../store/gas/keys.ts'
import { keyRefillsSince, recordKeyRefill } from '../../store/gas/refills.ts'
import { type Need, type RefillDeps, refillJob } from './refill.ts'

const dayMs = 86_400_000
const repeatAlertAfterMs = 600_000
const transferGas = 45_000n
/** So that a refill costs no more than a release, which every key keeps back enough for. */
const mostKeysPerRefill = 2
const largestAction = loadFor(limits.callGas + 1_000_000n, 4000)

type Shortfalls = { lacking: { address: Address; amount: bigint }[]; least: bigint }

/**
 * A key is low when it holds less than its share of the reserve and its working balance: twice `minGasBalance`, or the
 * cost of the largest intent if that is more. It is filled to three times the working balance.
 */
async function shortfallsOn({ db }: RefillDeps, chain: Chain): Promise<Shortfalls | undefined> {
  const addresses = await senderAddresses(db, chain.id)
  const [funds, costs, escrows] = await Promise.all([
    readKeyFunds(chain, addresses),
    readGasCosts(chain),
    escrowsToClose(db, chain.id),
  ])
  const keys = funds.filter((key) => key.paused !== 'not-operator').sort((a, b) => Number(a.balance - b.balance))
  // Some key has to pay for the refill.
  if (costs.isOverCap || !keys.some((key) => 2n * key.balance >= costs.floor)) return undefined
  const kept = costs.floor + costs.reserveFor(sum(escrows.map((group) => group.closeGas))) / BigInt(keys.length)
  const working = max(2n * parseEther(chain.config.minGasBalance), costs.upFront(largestAction))
  const lacking = keys
    .filter((key) => key.balance < kept + working)
    .slice(0, mostKeysPerRefill)
    .map(({ address, balance }) => ({ address, amount: kept + 3n * working - balance }))
  // Less would hardly pay for its own transaction.
  return lacking.length > 0 ? { lacking, least: max(1n, 2n * costs.floor) } : undefined
}

/** Refills the sender keys from the treasury, within `refillUsdPerDay` on each chain. */
export function keyRefillJob(deps: RefillDeps & { config: { gas: GasConfig } }): BackgroundJob {
  const { db, config, log } = deps
  const cap = config.gas.refillUsdPerDay
  const alertedAt = new Map<string, number>()

  function alertAtTimes(name: string, { id: chainId }: Chain, message: string): undefined {
    if (Date.now() - (alertedAt.get(`${name} ${chainId}`) ?? 0) < repeatAlertAfterMs) return
    alertedAt.set(`${name} ${chainId}`, Date.now())
    alert(log, name, { chainId }, message)
  }

  async function needOn(chain: Chain): Promise<Need | undefined> {
    const shortfalls = cap > 0n ? await shortfallsOn(deps, chain) : undefined
    if (!shortfalls) return undefined
    const { lacking, least } = shortfalls
    const [usd, sent] = await Promise.all([readCoinUsd(chain), keyRefillsSince(db, chain.id, Date.now() - dayMs)])
    if (!usd)
      return alertAtTimes('key-refill-capped', chain, 'Keys are not refilled: the coin has no price for the cap')
    const allowed = amountDown(max(0n, cap - sent), { usd, decimals: 18 })
    if (allowed < least)
      return alertAtTimes('key-refill-capped', chain, 'Keys are low, and gas.refillUsdPerDay is used up')
    const amounts = lacking.map(({ amount }) => amount)
    return {
      wanted: min(sum(amounts), allowed),
      least,
      spend(value) {
        const shares = sharesOf(value, amounts)
        const calls = lacking.map(({ address }, index) => ({
          to: address,
          value: shares[index] ?? 0n,
          data: '0x' as const,
        }))
        // Ahead even of releases: with it the key can pay for them all.
        return { name: 'refill', calls, gas: transferGas * BigInt(calls.length), dueAt: 0 }
      },
      record: (tx, owner, wei) => recordKeyRefill(tx, { owner, chainId: chain.id, wei, usd: coinValue(wei, usd) }),
    }
  }

  return refillJob(deps, {
    name: 'key-refill',
    kind: 'key-refill',
    recheckMs: 30_000,
    needOn,
    onUnfunded: (chain) =>
      alertAtTimes('key-refill-unfunded', chain, 'Keys are low, and the treasury has no coin to spare'),
  })
}
