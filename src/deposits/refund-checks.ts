import type { Address, Hex } from 'viem'
import type { Chain } from '../chain/evm/chain.ts'
import { isFinalBlock } from '../chain/evm/receipts.ts'
import type { Deposit } from '../domain/deposit.ts'
import { BelayError } from '../domain/errors.ts'
import { refuseUnsafeRecipient } from '../protocol/unsafe-recipients.ts'
import { pause } from '../runtime/loop.ts'
import { isStillHeld } from './custody.ts'
import type { DepositDeps } from './deps.ts'
import { judgeValue } from './policy.ts'
import { requireStuck } from './retry.ts'
import { hasCaughtUp } from './tracing/catch-up.ts'
import { traceFunds } from './tracing/trace.ts'
import { readValue } from './value.ts'

const scanPatienceMs = 5000
/** The code of an EOA that has an EIP-7702 delegate. */
const delegationPrefix = '0xef0100'

export function refusal(status: number, serviceCode: string, message: string, field?: string): BelayError {
  return new BelayError('invalid-request', message, { field, context: { status, serviceCode } })
}

function unrecoverable(message: string): BelayError {
  return refusal(400, 'DEPOSIT_NOT_RECOVERABLE', message)
}

/** Where nothing gives a value, the rejection tells. */
async function isDust(deps: DepositDeps, chain: Chain, deposit: Deposit): Promise<boolean> {
  const { dustUsd } = deps.config.deposits
  const value = await readValue(deps, chain, deposit)
  if (value !== undefined) return value < dustUsd
  const { problem } = deposit.detail
  return problem !== undefined && problem.message === judgeValue({}, 0n, dustUsd)?.message
}

async function untilCaughtUp({ db, draining }: DepositDeps, chain: Chain): Promise<void> {
  for (const giveUpAt = Date.now() + scanPatienceMs; !(await hasCaughtUp(db, chain)); await pause(50, draining))
    if (Date.now() > giveUpAt || draining.aborted)
      throw new BelayError('chain-unavailable', `The scan of chain ${chain.id} is catching up. Try again shortly.`)
}

export async function checkRefundable(deps: DepositDeps, deposit: Deposit, to: Address, field: string): Promise<Chain> {
  if (deposit.awaits === 'refund' || deposit.status === 'reconciliation_required')
    throw refusal(409, 'REFUND_RECONCILIATION_REQUIRED', 'A refund is under way, or the deposit needs the operator.')
  requireStuck(deposit, 'refunded', 'DEPOSIT_NOT_RECOVERABLE')
  const chain = deps.chains.get(deposit.chainId)
  if (!chain)
    throw unrecoverable(
      `Chain ${deposit.chainId} is no longer served. The operator can list it again, or the recipient can withdraw on chain.`,
    )
  refuseUnsafeRecipient(chain, to, field, [deposit.account, deposit.token])
  if (await isDust(deps, chain, deposit))
    throw unrecoverable('The deposit is dust. Its recipient can withdraw it on chain.')
  if (!(await isFinalBlock(chain, { blockNumber: deposit.blockNumber, blockHash: deposit.blockHash as Hex })))
    throw unrecoverable("The deposit's block is not final yet. Try again shortly.")
  await untilCaughtUp(deps, chain)
  if ((await traceFunds(deps, chain, deposit)) || !(await isStillHeld(deps.db, chain, deposit, 'later')))
    throw unrecoverable('The account no longer holds the deposit.')
  return chain
}

/** Where an API key alone may send a refund. */
export async function checkDestination(
  { db, config }: DepositDeps,
  chain: Chain,
  deposit: Deposit,
  to: Address,
): Promise<void> {
  if (config.deposits.refundToAnyone || to === deposit.recipient) return
  const refuse = (message: string): BelayError =>
    refusal(
      400,
      'RECOVERY_UNSUPPORTED',
      `${message} Another address needs the recipient's signed recovery.`,
      'recipient',
    )
  if (to !== deposit.sender) throw refuse("This server refunds only to a deposit's sender or its recipient.")
  // A router or a pool sends other people's funds, and often lets anyone take what it holds.
  const code = await chain.client.getCode({ address: to })
  if (code && !code.startsWith(delegationPrefix)) throw refuse('The sender is a contract, which may not be its payer.')
  // Or whoever sent a deposit that has since left could be paid out of someone else's.
  if (!(await isStillHeld(db, chain, deposit, 'all')))
    throw refuse('The account holds less than its deposits add up to.')
}
