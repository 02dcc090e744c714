import {
  type Address,
  bytesToBigInt,
  type Hex,
  keccak256,
  numberToHex,
  parseSignature,
  recoverTypedDataAddress,
  serializeSignature,
  stringToBytes,
  type TypedDataDefinition,
} from 'viem'
import { findToken } from '../../chain/evm/chain.ts'
import { refuseUnlessSendable } from '../../chain/evm/gas/refusal.ts'
import { describeRevert } from '../../chain/evm/revert.ts'
import { readTokenSupport } from '../../chain/evm/token-support.ts'
import { simulate } from '../../chain/evm/treasury.ts'
import type { NewAction } from '../../domain/action.ts'
import { lower, nativeToken } from '../../domain/address.ts'
import { type Deposit, depositOwner } from '../../domain/deposit.ts'
import { asBelayError, BelayError, isTransient } from '../../domain/errors.ts'
import { queueActions } from '../../store/actions.ts'
import { insertDeposits } from '../../store/deposits/steps.ts'
import { isPermitTaken } from '../../store/deposits/work.ts'
import { contractsOfAccount } from '../account.ts'
import type { DepositDeps } from '../deps.ts'
import { newDeposit } from '../new-deposit.ts'
import { type Funds, preview } from '../plan.ts'
import { pullName } from '../processing/follow-action.ts'
import { isNonceSpent, type Permit, type PermitKind, permitKinds, permitMessage, pullCall, supports } from './kinds.ts'

export type Prepared =
  | { permit: Permit; typedData: TypedDataDefinition }
  | { reason: 'permit2-approval-required' | 'unsupported-token' | 'unsupported-owner' }

const validSeconds = 3600
const leastSecondsLeft = 10

function isErc20({ chain, token }: Funds): boolean {
  return token !== nativeToken && findToken(chain, token) !== undefined
}

export async function preparePermit(funds: Funds, owner: Address, wanted: PermitKind | 'auto'): Promise<Prepared> {
  if (!isErc20(funds)) return { reason: 'unsupported-token' }
  const support = await readTokenSupport(funds.chain, funds.token, owner)
  if (support.ownerHasCode) return { reason: 'unsupported-owner' }
  const kind = permitKinds.find((candidate) => [candidate, 'auto'].includes(wanted) && supports(support, candidate))
  if (!kind) return { reason: 'unsupported-token' }
  if (kind === 'permit2' && support.permit2Allowance < funds.amount) return { reason: 'permit2-approval-required' }
  const random = bytesToBigInt(crypto.getRandomValues(new Uint8Array(32)))
  const nonce = kind === 'erc2612' ? (support.permitNonce ?? 0n) : random
  const deadline = BigInt(Math.floor(Date.now() / 1000) + validSeconds)
  const permit = { ...funds, kind, owner, nonce, validAfter: 0n, deadline }
  return { permit, typedData: permitMessage(permit, support) }
}

function refusal(code: 1 | 2 | 3 | 4 | 5, field: string, message: string): BelayError {
  return new BelayError('invalid-request', message, { field, context: { serviceCode: `PERMIT-${code}` } })
}

/** Gives the signature in the spelling that contracts take. */
async function checkPermit(deps: DepositDeps, permit: Permit, given: Hex): Promise<Hex> {
  const { chain, token, owner, kind, amount } = permit
  const now = Math.floor(Date.now() / 1000)
  if (permit.deadline < now + leastSecondsLeft)
    throw refusal(2, kind === 'erc3009' ? 'validBefore' : 'deadline', 'The permit has expired, or is about to.')
  if (permit.validAfter >= now) throw refusal(2, 'validAfter', 'The permit is not valid yet.')
  const support =
    isErc20(permit) && (await readTokenSupport(chain, token, owner, numberToHex(permit.nonce, { size: 32 })))
  if (!support || !supports(support, kind)) throw refusal(5, 'token', `The token does not support ${kind}.`)
  const signer = await recoverTypedDataAddress({ ...permitMessage(permit, support), signature: given }).catch(
    () => '0x' as const,
  )
  if (lower(signer) !== owner) throw refusal(1, 'signature', "It is not the owner's signature of this permit.")
  if (isNonceSpent(support, permit)) throw refusal(3, 'nonce', 'The nonce is spent, or is not the next one.')
  if (support.balance < amount) throw refusal(4, 'amount', `The owner holds only ${support.balance}.`)
  // The treasury pays for the pull, so it pulls only what will then be delivered and pay for it.
  await preview(deps, permit, { gasless: true }).catch((error: unknown) => {
    const known = asBelayError(error)
    throw known && !isTransient(known) ? refusal(5, 'amount', known.message) : error
  })
  return serializeSignature(parseSignature(given))
}

/** Stores the deposit with the action that pulls its funds. Its hash is a stand-in until the scanner sees the transfer. */
export async function submitPermit(deps: DepositDeps, permit: Permit, given: Hex): Promise<Deposit> {
  const { chain, account, token, amount, owner, kind, nonce } = permit
  const permitKey = [chain.id, kind, kind === 'permit2' ? '' : token, owner, nonce].join(':')
  const repeated = new BelayError('conflict', 'This permit was already submitted.', { field: 'nonce' })
  if (await isPermitTaken(deps.db, permitKey)) throw repeated
  const signature = await checkPermit(deps, permit, given)

  const txHash = keccak256(stringToBytes(`${permitKey}:${crypto.randomUUID()}`))
  const transfer = { account: account.address, token, amount, sender: owner, txHash, transferKey: txHash }
  const blank = newDeposit(chain, account, { ...transfer, blockNumber: 0, blockHash: null })
  const detail = { ...blank.detail, gasless: true }
  const deposit: Deposit = { ...blank, permitKey, detail, status: 'processing', awaits: 'pull', dueAt: null }
  const contracts = contractsOfAccount(chain, account)
  const action: NewAction = {
    owner: depositOwner(deposit.id),
    kind: 'deposit-pull',
    name: pullName,
    chainId: chain.id,
    calls: [contracts.deploy(account), pullCall(permit, signature)],
    ...contracts.gas.pullCap,
    expiresAt: Math.min(Number(permit.deadline) * 1000, Date.now() + validSeconds * 1000),
    requester: { projectId: account.projectId, payer: owner, plain: true },
  }
  const [[result]] = await Promise.all([simulate(chain, [action]), refuseUnlessSendable(deps, chain, action)])
  await deps.db.write(async (tx) => {
    await tx.lock(`permit:${permitKey}`)
    if (await isPermitTaken(tx, permitKey)) throw repeated
    if (!result?.ok) throw refusal(5, 'token', `The transfer would fail: ${describeRevert(result?.reason ?? '0x')}.`)
    await insertDeposits(tx, [{ deposit, events: [] }])
    await queueActions(tx, [action])
  })
  return deposit
}
