import { type Address, encodeFunctionData, type Hex, hashTypedData, pad, parseAbi, toFunctionSelector } from 'viem'
import { type Chain, requireChain } from '../chain/evm/chain.ts'
import { refuseUnlessSendable } from '../chain/evm/gas/refusal.ts'
import { readMany } from '../chain/evm/multicall.ts'
import { decodeRevert, describeRevert } from '../chain/evm/revert.ts'
import { simulate } from '../chain/evm/treasury.ts'
import { failedForGood, type NewAction, succeeded } from '../domain/action.ts'
import { type Deposit, depositOwner } from '../domain/deposit.ts'
import { hasCode } from '../domain/errors.ts'
import type { RefundApproval } from '../protocol/deposit-contracts.ts'
import { pause } from '../runtime/loop.ts'
import { queueActions } from '../store/actions.ts'
import { findDeposit } from '../store/deposits/search.ts'
import { applyStep } from '../store/deposits/steps.ts'
import { contractsOfAccount } from './account.ts'
import type { DepositDeps } from './deps.ts'
import { actionOf, whyFailed } from './processing/follow-action.ts'
import { checkDestination, checkRefundable, refusal } from './refund-checks.ts'
import { requireAccount } from './register.ts'

export type Refunded = { txHash: Hex; amount: bigint }

const sendWithinMs = 30 * 60_000
const answerWithinMs = 30_000
const pollMs = 50

/** The domain that existing deposit clients sign in. */
export const recoveryTypedData = {
  domain: { name: 'Rhinestone Deposit Recovery', version: '1' },
  types: {
    RecoverDeposit: [
      { name: 'depositId', type: 'uint256' },
      { name: 'destination', type: 'address' },
    ],
  },
  primaryType: 'RecoverDeposit',
} as const

/** The account pays its recipient on the treasury's word, and anyone else only with the refund key's. */
function approvalFor({ keys }: DepositDeps, deposit: Deposit, to: Address, field: string): RefundApproval | undefined {
  if (to === deposit.recipient) return undefined
  if (!keys.refundSigner)
    throw refusal(
      400,
      'RECOVERY_UNSUPPORTED',
      'Without a refund key, this server refunds only to the recipient.',
      field,
    )
  const deadline = BigInt(Math.floor((Date.now() + 2 * sendWithinMs) / 1000))
  return { by: 'refund-key', key: keys.refundSigner, deadline }
}

type SimulatedRefund = { action: NewAction; reason: Hex | undefined }

async function simulateRefund(
  deps: DepositDeps,
  chain: Chain,
  deposit: Deposit,
  to: Address,
  approval: RefundApproval | undefined,
): Promise<SimulatedRefund> {
  const account = await requireAccount(deps, deposit.projectId, deposit.account)
  const contracts = contractsOfAccount(chain, account)
  const refund = { depositId: BigInt(deposit.id), token: deposit.token, to, amount: deposit.detail.remaining }
  const action: NewAction = {
    owner: depositOwner(deposit.id),
    kind: 'deposit-refund',
    name: `refund:${deposit.version}`,
    chainId: chain.id,
    calls: [contracts.deploy(account), await contracts.refund(account.address, refund, approval)],
    ...contracts.gas.refundCap,
    expiresAt: Date.now() + sendWithinMs,
    requester: { projectId: deposit.projectId, payer: account.address, plain: true },
    unpaid: 'itself',
  }
  const [[result]] = await Promise.all([simulate(chain, [action]), refuseUnlessSendable(deps, chain, action)])
  return { action, reason: result?.ok ? undefined : (result?.reason ?? '0x') }
}

/** Resolves once the refund is mined. The worker carries it to its end whether or not anyone still waits. */
async function send(deps: DepositDeps, deposit: Deposit, to: Address, simulated: SimulatedRefund): Promise<Refunded> {
  const { db, chains, draining } = deps
  const { action, reason } = simulated
  if (reason) throw refusal(400, 'DEPOSIT_NOT_RECOVERABLE', `The refund would fail: ${describeRevert(reason)}.`)
  await db.write(async (tx) => {
    const detail = { refund: { name: action.name, to, from: deposit.status }, isTraceOnly: undefined }
    await applyStep(tx, deposit, { status: 'expecting_refund', awaits: 'refund', dueAt: null, detail })
    await queueActions(tx, [action])
  })
  // Where mined is final, the answer waits for the status too, so that the caller's next read agrees with it.
  const isRecorded = async (): Promise<boolean> =>
    !requireChain(chains, deposit.chainId).heads.isFinalAtOnce ||
    (await findDeposit(db, deposit.id))?.awaits !== 'refund'
  for (const giveUpAt = Date.now() + answerWithinMs; Date.now() < giveUpAt && !draining.aborted; ) {
    const status = await actionOf(db, deposit, action.name)
    const outcome = succeeded(status)
    if (outcome && (await isRecorded())) return { txHash: outcome.txHash, amount: deposit.detail.remaining }
    if (failedForGood(status)) throw refusal(500, 'REFUND_FAILED', `The refund failed: ${whyFailed(status)}.`)
    await pause(pollMs, draining)
  }
  throw refusal(409, 'REFUND_RECONCILIATION_REQUIRED', "The refund is not mined yet. The deposit's status will tell.")
}

export async function refundDeposit(deps: DepositDeps, deposit: Deposit, to: Address): Promise<Refunded> {
  const chain = await checkRefundable(deps, deposit, to, 'recipient')
  await checkDestination(deps, chain, deposit, to)
  const approval = approvalFor(deps, deposit, to, 'recipient')
  return send(deps, deposit, to, await simulateRefund(deps, chain, deposit, to, approval))
}

const erc1271Abi = parseAbi(['function isValidSignature(bytes32 hash, bytes signature) view returns (bytes4)'])
const validSignature = toFunctionSelector('isValidSignature(bytes32,bytes)')

async function signedOnTarget(
  { chains }: DepositDeps,
  deposit: Deposit,
  to: Address,
  signature: Hex,
): Promise<boolean> {
  const chain = chains.get(deposit.targetChainId)
  if (!chain) return false
  const hash = hashTypedData({ ...recoveryTypedData, message: { depositId: BigInt(deposit.id), destination: to } })
  try {
    if (await chain.client.verifyHash({ address: deposit.recipient, hash, signature })) return true
    // viem's validator reverts on a signature shorter than a word, such as a Safe's for a message approved on chain.
    const data = encodeFunctionData({ abi: erc1271Abi, functionName: 'isValidSignature', args: [hash, signature] })
    const [answer] = (await readMany(chain, [{ to: deposit.recipient, data }])).results
    return answer === pad(validSignature, { dir: 'right' })
  } catch (error) {
    if (!hasCode(error, 'chain-unavailable')) return false
    throw refusal(503, 'VERIFICATION_UNAVAILABLE', `Chain ${chain.id} cannot be asked about the signature.`)
  }
}

/**
 * A refund on the recipient's signature, which the account checks itself. A wallet that exists only on the target
 * chain, or not yet, is asked there, and the refund key then vouches for it.
 */
export async function recoverDeposit(
  deps: DepositDeps,
  deposit: Deposit,
  to: Address,
  signature: Hex,
): Promise<Refunded> {
  const chain = await checkRefundable(deps, deposit, to, 'destination')
  const direct = await simulateRefund(deps, chain, deposit, to, { by: 'recipient', signature })
  if (!direct.reason || decodeRevert(direct.reason)?.name !== 'RefundNotApproved')
    return send(deps, deposit, to, direct)

  if (!(await signedOnTarget(deps, deposit, to, signature)))
    throw refusal(422, 'SIGNATURE_INVALID', "It is not the recipient's signature of this recovery.", 'signature')
  const approval = approvalFor(deps, deposit, to, 'destination')
  return send(deps, deposit, to, await simulateRefund(deps, chain, deposit, to, approval))
}
