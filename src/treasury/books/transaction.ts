import type { Address, Hex } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { isActionRun } from '../../chain/evm/contracts.ts'
import { toChainLog } from '../../chain/evm/logs.ts'
import { feeOf } from '../../chain/evm/outcomes.ts'
import { minedReceipt, takeReceipt } from '../../chain/evm/receipts.ts'
import { chainUnavailable } from '../../chain/evm/rpc/errors.ts'
import { idInOwner } from '../../domain/action.ts'
import { lower, nativeToken } from '../../domain/address.ts'
import type { Entry } from '../../domain/books.ts'
import { ownerOf } from '../../domain/intent.ts'
import { sharesOf } from '../../domain/outcome.ts'
import { ownersInTransaction } from '../../store/actions.ts'
import { isAdopted, type KnownActions, knownActions } from '../../store/books.ts'
import type { Reader } from '../../store/database.ts'
import { liveTransactions } from '../../store/transactions.ts'
import { type Line, movementsIn, type Parties, paymasterGasIn, ranOperation } from './movements.ts'
import { type Part, partsOf } from './parts.ts'

/** A transaction that touched the treasury. */
export type Mined = Pick<Entry, 'chainId' | 'blockNumber' | 'at'> & {
  txHash: Hex
  blockHash: Hex
  from: Address
  to: Address | undefined
  fee: bigint
  parts: Part[]
}

/** Who a transaction speaks for. `actions` are those of its actions that the database knows. */
export type Author = { is: 'belay' | 'adopted' | 'owner' | 'unknown'; actions?: KnownActions }

/** With the hash of its block, what the sender kept of a transaction spares the calls. */
export async function readMined(chain: Chain, txHash: Hex, blockHash?: Hex): Promise<Mined> {
  const kept = blockHash && takeReceipt(blockHash, txHash)
  const receipt = kept?.receipt ?? (await minedReceipt(chain, txHash))
  if (!receipt) throw chainUnavailable(chain.id)
  const logs = receipt.logs.map(toChainLog)
  const blockNumber = Number(receipt.blockNumber)
  const ranActions = logs.some((log) => isActionRun(log, chain.contracts))
  const input = ranActions ? (kept ?? (await chain.rpc.request('eth_getTransactionByHash', [txHash])))?.input : '0x'
  // Newer nodes date their logs, which saves reading the block.
  const seconds =
    Number(receipt.logs[0]?.blockTimestamp ?? 0) || kept?.seconds || (await chain.heads.blockAt(blockNumber))?.timestamp
  if (input === undefined || seconds === undefined) throw chainUnavailable(chain.id)
  return {
    chainId: chain.id,
    blockNumber,
    blockHash: receipt.blockHash,
    at: seconds * 1000,
    txHash,
    from: lower(receipt.from),
    to: receipt.to ? lower(receipt.to) : undefined,
    fee: feeOf(receipt),
    parts: partsOf(logs, input, chain),
  }
}

/** A stolen key can give its actions any id, so only the hash of what Belay signed makes a transaction Belay's. */
export async function authorOf(db: Reader, mined: Mined, treasuryOwner: Address): Promise<Author> {
  const { chainId, txHash, from, to, parts } = mined
  const ids = parts.flatMap(({ action }) => action?.id ?? [])
  if (ids.length > 0) {
    // In this order, since a hash moves from the live transactions to its actions.
    const live = await liveTransactions(db, chainId)
    const isSigned =
      live.some(({ attempts }) => attempts.some(({ hash }) => hash === txHash)) ||
      (await ownersInTransaction(db, txHash)).length > 0
    const is = (await isAdopted(db, txHash)) ? 'adopted' : isSigned && 'belay'
    if (is) return { is, actions: await knownActions(db, ids) }
  }
  return { is: from === treasuryOwner || (ids.length > 0 && to === treasuryOwner) ? 'owner' : 'unknown' }
}

/** A payer knows the ids of an intent's actions, so those are trusted with no more than an intent needs. */
const spentOnIntents: Line['kind'][] = ['fill', 'swap', 'wrap', 'bridge-fee']

function judge({ action }: Part, lines: Line[], author: Author, sender: Address): Line[] {
  if (author.is === 'owner') {
    const unread: Line[] =
      action && !action.calls ? [{ kind: 'owner', token: nativeToken, amount: 0n, party: null }] : []
    return [...unread, ...lines.map((line): Line => (line.kind === 'payment' ? line : { ...line, kind: 'owner' }))]
  }
  if (author.is === 'adopted') return lines
  const owner = action && author.actions?.get(action.id)?.owner
  const mayPay = ({ kind }: Line): boolean =>
    owner !== undefined && (idInOwner(ownerOf, owner) === undefined || spentOnIntents.includes(kind))
  const judged = lines.map((line): Line => {
    if (mayPay(line)) return line
    if (line.amount < 0n) return { ...line, kind: 'unexplained' }
    return line.kind === 'wrap' ? { ...line, kind: 'funding' } : line
  })
  // An action that moves nothing can still approve a thief, or empty the paymaster's deposit.
  const isSilent = owner === undefined && action?.ok && !judged.some(({ kind }) => kind === 'unexplained')
  return isSilent ? [...judged, { kind: 'unexplained', token: nativeToken, amount: 0n, party: sender }] : judged
}

function gasLines(part: Part, author: Author, amount: bigint, party: Address): Line[] {
  const { action } = part
  if (!action || author.is === 'owner') return []
  const paid = { token: nativeToken, amount, party }
  if (author.is === 'unknown') return [{ kind: 'unrecorded-gas', ...paid }]
  const purpose = author.actions?.get(action.id)?.kind
  if (!action.ok || purpose === 'refund' || purpose === 'deposit-refund') return [{ kind: 'unpaid-gas', ...paid }]
  if (ranOperation(part)) return [{ kind: 'bundling-gas', ...paid }]
  // A wallet call with no operation in it is an undelegation, which is always sponsored.
  const kinds: Line['kind'][] = purpose === 'wallet-call' ? ['gas', 'sponsored-gas'] : ['gas']
  return kinds.map((kind) => ({ kind, ...paid }))
}

export function entriesOf(mined: Mined, author: Author, parties: Parties): Entry[] {
  const { chainId, blockNumber, at, txHash, from, parts } = mined
  const caps = parts.flatMap(({ action }) => action?.gas ?? [])
  const fees = sharesOf(mined.fee, caps)
  return parts.flatMap((part, index) => {
    const owner = (part.action && author.actions?.get(part.action.id)?.owner) ?? null
    return [
      ...judge(part, movementsIn(part, parties), author, from),
      ...gasLines(part, author, fees[index] ?? 0n, from),
      ...paymasterGasIn(part, parties),
    ].map((line) => ({ chainId, blockNumber, at, txHash, owner, ...line }))
  })
}
