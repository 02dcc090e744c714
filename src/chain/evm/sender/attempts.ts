import { LRUCache } from 'lru-cache'
import { type Hex, parseTransaction, size } from 'viem'
import type { Budgets } from '../../../domain/gas-budget.ts'
import { keccak } from '../../../domain/keccak.ts'
import { max } from '../../../domain/money.ts'
import type { Attempt, GasFees, NonceSlot, TransactionBody } from '../../../domain/transaction.ts'
import type { Logger } from '../../../runtime/log.ts'
import type { Database } from '../../../store/database.ts'
import type { Chain } from '../chain.ts'
import { readSchedule, recheckSchedule } from '../gas/schedule.ts'
import { raiseTipFloor } from '../gas-price.ts'
import { arbitrumL1Gas } from '../l1-fee.ts'
import { RpcError } from '../rpc/errors.ts'
import { isBusy, leastTipIn, type Refusal } from '../rpc/refusals.ts'
import type { SenderKey, SenderKeys } from './keys.ts'
import type { OpenEscrows } from './open-escrows.ts'
import type { ActionQueue } from './queue.ts'

/** What the parts of one chain's sender share. */
export type SenderContext = {
  chain: Chain
  db: Database
  log: Logger
  budgets: Budgets
  /** Unix milliseconds. */
  startedAt: number
  keys: SenderKeys
  queue: ActionQueue
  escrows: OpenEscrows
  /** The alerts whose cause still holds. */
  conditions: Set<string>
}

/** How long a transaction may go unmined before it is helped. */
export function patienceMs(chain: Chain): number {
  return Math.max(500, 2 * chain.config.blockTimeMs)
}

/** Doubles Arbitrum's L1 share, which follows Ethereum's base fee and can rise before the transaction is mined. */
export async function withL1Gas(chain: Chain, body: TransactionBody): Promise<TransactionBody> {
  if (chain.config.l1Fee !== 'arbitrum') return body
  return { ...body, gas: body.gas + 2n * (await arbitrumL1Gas(chain, size(body.data))) }
}

export async function voidBody(chain: Chain, key: SenderKey): Promise<TransactionBody> {
  return withL1Gas(chain, {
    to: key.address,
    data: '0x',
    gas: (await readSchedule(chain)).transaction,
    authorizations: [],
  })
}

export function bodyOf(attempt: Attempt): TransactionBody {
  const parsed = parseTransaction(attempt.raw)
  const signed = 'authorizationList' in parsed ? (parsed.authorizationList ?? []) : []
  const authorizations = signed.map(({ chainId, address, nonce, yParity = 0, r, s }) => ({
    chainId,
    address,
    nonce,
    yParity,
    r,
    s,
  }))
  return { to: parsed.to ?? '0x', data: parsed.data ?? '0x', gas: parsed.gas ?? 0n, authorizations }
}

export async function signAttempt(
  key: SenderKey,
  slot: NonceSlot,
  body: TransactionBody,
  fees: GasFees,
): Promise<Attempt> {
  const { authorizations, ...fields } = body
  const common = { ...fields, ...fees, chainId: slot.chainId, nonce: slot.nonce }
  const raw = await key.account.signTransaction(
    authorizations.length > 0
      ? { ...common, type: 'eip7702', authorizationList: authorizations }
      : { ...common, type: 'eip1559' },
  )
  return { ...fees, hash: keccak(raw), raw, void: body.to === key.address, signedAt: Date.now() }
}

/** `refused` is a refusal in words that are not known. `unknown` is no answer, so the node may have the bytes. */
export type Answer = 'taken' | 'unknown' | 'busy' | 'refused' | Refusal

function answerIn(error: unknown): Answer {
  if (!(error instanceof RpcError) || error.fault !== 'rejected') return 'unknown'
  return error.refusal ?? (isBusy(error.message) ? 'busy' : 'refused')
}

/** Whether the answer is about the bytes themselves, so that it does not depend on the transaction's turn. */
export function isAboutContent(answer: Answer): boolean {
  return answer === 'malformed' || answer === 'authority' || answer === 'short-of-gas'
}

const urgentAnswers = new LRUCache<Hex, Answer>({ max: 1000 })

/** Gives, once, an answer to these bytes that waiting would not change. */
export function takeUrgentAnswer({ hash }: Attempt): Answer | undefined {
  const answer = urgentAnswers.get(hash)
  urgentAnswers.delete(hash)
  return answer
}

/** Never throws: whatever the node says, only the chain can tell later what became of the bytes. */
export async function broadcast({ chain, log }: SenderContext, attempt: Attempt): Promise<Answer> {
  try {
    await chain.rpc.request('eth_sendRawTransaction', [attempt.raw])
    return 'taken'
  } catch (err) {
    const answer = answerIn(err)
    if (answer !== 'known' && answer !== 'nonce-used')
      log.warn({ err, chainId: chain.id, txHash: attempt.hash }, 'A broadcast was not accepted')
    if (answer === 'tip-too-low') {
      // Without a figure, small steps from a tip near zero would take minutes.
      const doubled = max(2n * attempt.maxPriorityFeePerGas, attempt.maxFeePerGas / 10n)
      raiseTipFloor(chain.rpc, leastTipIn((err as RpcError).message) ?? doubled)
    }
    // A fork may have changed what a transaction needs.
    if (answer === 'short-of-gas') await recheckSchedule(chain, 'transaction')
    if ((answer === 'tip-too-low' || isAboutContent(answer)) && !attempt.void) urgentAnswers.set(attempt.hash, answer)
    return answer
  }
}
