import { encodeErrorResult, parseAbi } from 'viem'
import type { LiveTransaction, Voided } from '../../../domain/transaction.ts'
import type { Answer, SenderContext } from './attempts.ts'

/** How many rounds in a row an answer may stand before the transaction gives up its nonce. */
const roundsUntilVoid: Partial<Record<Answer, number>> = {
  malformed: 1,
  authority: 1,
  'short-of-gas': 1,
  refused: 2,
  unknown: 6,
  busy: 10,
  // Time for a refill to arrive.
  'no-funds': 10,
}

export function mustGiveUpNonce(answer: Answer, rounds: number): boolean {
  return rounds >= (roundsUntilVoid[answer] ?? Number.POSITIVE_INFINITY)
}

function failure(why: string): Voided {
  const abi = parseAbi(['error Error(string)'])
  return { fate: 'fail', reason: encodeErrorResult({ abi, errorName: 'Error', args: [why] }) }
}

/**
 * Finds the action that nodes refuse, by sending each again in a transaction of its own. One that is refused alone
 * fails: at once if the words blame its content, and otherwise the second time, as the fault may have been the node's.
 */
export function fateAfterVoid(
  { queue }: SenderContext,
  { actions }: LiveTransaction,
  answer: Answer,
): Voided | undefined {
  const [only, second] = actions
  if (!only || answer === 'no-funds') return undefined
  if (!second && answer === 'authority')
    return failure("the node refuses the account's EIP-7702 authorization while it has other transactions pending")
  if (!second && (answer === 'malformed' || (answer !== 'busy' && queue.suspectSince(only.id) !== undefined)))
    return failure('the node refuses every transaction that holds it')
  return { fate: 'queue' }
}
