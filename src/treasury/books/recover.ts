import { type Address, getAbiItem, type Hex, toFunctionSelector } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { erc3009Abi } from '../../chain/evm/erc3009.ts'
import { askTreasury } from '../../chain/evm/treasury.ts'
import type { Entry } from '../../domain/books.ts'
import { sum } from '../../domain/money.ts'
import type { Call } from '../../domain/order.ts'
import { type AuditOptions, type Finding, orUnchecked } from '../../engine/audit/finding.ts'
import { allBridges } from '../../layers/all.ts'
import { adoptTransaction, isPayoutAddress, knownActions } from '../../store/books.ts'
import type { Database } from '../../store/database.ts'
import { auditBooks } from './audit.ts'
import type { BooksDeps } from './count.ts'
import { bridgeCalledBy, movementsIn, type Parties, selectors, walletOfPaymaster } from './movements.ts'
import { addressIn, argumentOf } from './parts.ts'
import { readBooks } from './read.ts'
import { partiesOf } from './scan.ts'
import { entriesOf, type Mined, readMined } from './transaction.ts'

/** `refillCap` is the most coin that Belay sends to a chain's keys in a day. */
type Deps = BooksDeps & { refillCap(chain: Chain): Promise<bigint> }
type Scope = { db: Database; chain: Chain; parties: Parties }

export type Adopted = { chainId: number; txHash: Hex }

const approve = toFunctionSelector('approve(address,uint256)')
const deposit = toFunctionSelector('deposit()')
/** It pulls a depositor's funds, and cannot spend the treasury's. */
const pull = toFunctionSelector(getAbiItem({ abi: erc3009Abi, name: 'transferWithAuthorization' }))
const dayMs = 86_400_000

function bridgesOf(chain: Chain): Address[] {
  return allBridges.flatMap(({ treasuryTransfers }) => treasuryTransfers.contractsOn(chain))
}

/** Whether Belay itself ever makes such a call. */
async function isUsual({ db, chain, parties }: Scope, call: Call): Promise<boolean> {
  const { to, value, data } = call
  const { treasury, deployments, wrappedNative, tokens } = parties
  const fillers = deployments.map(({ addresses }) => addresses.filler)
  const router = chain.config.uniswap?.router
  const first = addressIn(argumentOf(call, 0))
  const bridge = bridgeCalledBy(call)
  if (bridge) return bridgesOf(chain).includes(to) && bridge.treasuryTransfers.recipientOf(call) === treasury
  // Both swaps take a struct that has the recipient after its path.
  if (to === router) return addressIn(argumentOf(call, 2)) === treasury
  const paymaster = walletOfPaymaster(to, parties)?.paymaster
  if (paymaster) return data === paymaster.refill(value).calls[0]?.data
  if (to === wrappedNative && (data === deposit || data.startsWith(selectors.unwrap))) return true
  if (tokens.includes(to)) {
    if (data.startsWith(approve)) return [...fillers, router, ...bridgesOf(chain)].includes(first)
    if (data.startsWith(selectors.transfer)) return isPayoutAddress(db, first)
    return data.startsWith(pull)
  }
  if (data !== '0x' || value === 0n) return true
  return (await askTreasury(chain, chain.contracts.codec.isOperator(to))) === 1n
}

async function looksLikeBelay(scope: Scope, { to, parts }: Mined): Promise<boolean> {
  if (to !== scope.parties.treasury) return false
  for (const part of parts) {
    if (part.action && !part.action.calls) return false
    if (movementsIn(part, scope.parties).some(({ kind }) => kind === 'unexplained')) return false
    for (const call of part.action?.calls ?? []) if (!(await isUsual(scope, call))) return false
  }
  return true
}

function refilledBy(entries: readonly Entry[]): bigint {
  return sum(entries.map(({ kind, amount }) => (kind === 'key-refill' ? -amount : 0n)))
}

async function adoptOn({ db, refillCap }: Deps, chain: Chain, sinceMs: number, adopted: Adopted[]): Promise<void> {
  const unknown = new Set<Hex>()
  const refilled = new Map<number, bigint>()
  const refilledWith = (at: number, entries: Entry[]): [day: number, amount: bigint] => {
    const day = Math.floor(at / dayMs)
    return [day, (refilled.get(day) ?? 0n) + refilledBy(entries)]
  }
  const take = (entries: Entry[]): void => {
    for (const entry of entries)
      if (entry.kind === 'key-refill') refilled.set(...refilledWith(entry.at, [entry]))
      else if (entry.txHash) unknown.add(entry.txHash)
  }
  const count = await readBooks(db, chain, { sinceMs, kinds: ['unexplained', 'unrecorded-gas', 'key-refill'], take })
  const scope = { db, chain, parties: partiesOf(chain, count) }
  for (const txHash of unknown) {
    const mined = await readMined(chain, txHash)
    if (!(await looksLikeBelay(scope, mined))) continue
    const ids = mined.parts.flatMap(({ action }) => action?.id ?? [])
    const [first, ...rest] = entriesOf(mined, { is: 'adopted', actions: await knownActions(db, ids) }, scope.parties)
    if (!first) continue
    // A stolen key is an operator too, and may have refilled itself.
    const [day, amount] = refilledWith(mined.at, [first, ...rest])
    if (refilledBy([first, ...rest]) > 0n && amount > (await refillCap(chain))) continue
    refilled.set(day, amount)
    await adoptTransaction(db, txHash, [first, ...rest])
    adopted.push({ chainId: chain.id, txHash })
  }
}

/**
 * A restored database has forgotten transactions that Belay sent. This takes into the books those that do only what
 * Belay does, and gives what is left over as findings.
 */
export async function adoptForgotten(
  deps: Deps,
  options: AuditOptions = {},
): Promise<{ adopted: Adopted[]; findings: Finding[] }> {
  const adopted: Adopted[] = []
  const failures = [...deps.chains.values()].map((chain) =>
    orUnchecked(`forgotten transactions on chain ${chain.id}`, async () => {
      await adoptOn(deps, chain, options.sinceMs ?? 0, adopted)
      return []
    }),
  )
  return { adopted, findings: [...(await Promise.all(failures)).flat(), ...(await auditBooks(deps, options))] }
}
