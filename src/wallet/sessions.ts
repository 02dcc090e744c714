import { randomBytes } from 'node:crypto'
import {
  type ContractFunctionReturnType,
  encodeFunctionData,
  type Hex,
  pad,
  type TypedDataDefinition,
  toHex,
  zeroAddress,
} from 'viem'
import { defaultSessionGas } from '../config/wallet.ts'
import { lower, multicall3Address } from '../domain/address.ts'
import { BelayError } from '../domain/errors.ts'
import type { Call } from '../domain/order.ts'
import type { KeyUse, Permission, Session } from '../domain/wallet.ts'
import { sessionDomain, sessionTypes, sessionValidatorAbi } from '../protocol/v1/abi/wallet.ts'
import { findSessions, type SessionScope, saveSession } from '../store/wallet/sessions.ts'
import { readAccount } from './accounts.ts'
import type { SessionRef } from './capabilities.ts'
import type { Subject, WalletDeps } from './deps.ts'

export type Usage = ContractFunctionReturnType<typeof sessionValidatorAbi, 'view', 'usageOf'>
export type SessionState = 'unused' | 'active' | 'expired' | 'exhausted' | 'revoked'

/** `session` is missing for one that was not created through this project. */
export type ListedSession = { sessionId: Hex; state: SessionState; session: Session | undefined; usage: Usage }

const mostListed = 100
const limitKinds = ['native-token-transfer', 'erc20-token-transfer', 'gas-limit']

function scopeOf({ projectId, chain, sender }: Subject): SessionScope {
  return { projectId, chainId: chain.id, account: sender }
}

function checkSession({ validAfter, validUntil, permissions }: Omit<Session, 'account' | 'sessionId'>): void {
  if (validUntil !== 0 && validUntil <= Math.max(validAfter, Date.now() / 1000))
    throw new BelayError('invalid-request', 'It must be in the future, and after the start.', { field: 'expirySec' })
  const repeated = permissions.findIndex(
    ({ kind, target }, index) =>
      limitKinds.includes(kind) &&
      permissions.slice(0, index).some((other) => other.kind === kind && other.target === target),
  )
  if (repeated >= 0)
    throw new BelayError('invalid-request', 'This limit is given twice.', { field: `permissions[${repeated}]` })
}

/** Gives the grant for the owner to sign. The chain learns of the session when its key is first used. */
export async function createSession(
  deps: WalletDeps,
  subject: Subject,
  terms: Omit<Session, 'account' | 'sessionId'>,
): Promise<{ sessionId: Hex; grant: TypedDataDefinition }> {
  checkSession(terms)
  await readAccount(deps, subject)
  const limit = defaultSessionGas(deps.config.wallet, subject.chain.id)
  const defaultGas: Permission = { kind: 'gas-limit', target: zeroAddress, limit, functions: [] }
  const boundsGas = terms.permissions.some(({ kind }) => kind === 'gas-limit' || kind === 'root')
  const permissions = boundsGas ? terms.permissions : [...terms.permissions, defaultGas]
  const session: Session = { ...terms, account: subject.sender, sessionId: toHex(randomBytes(16)), permissions }
  await saveSession(deps.db, scopeOf(subject), session)
  const domain = { ...sessionDomain, chainId: subject.chain.id, verifyingContract: deps.addresses.sessionValidator }
  return {
    sessionId: session.sessionId,
    grant: { domain, types: sessionTypes, primaryType: 'Session', message: session },
  }
}

export type KeySession = KeyUse & { sessionId: Hex }

export async function resolveSession(deps: WalletDeps, subject: Subject, ref: SessionRef): Promise<KeySession> {
  if ('entityId' in ref) return { sessionId: pad(ref.entityId, { size: 16, dir: 'right' }) }
  const { sessionId, signature } = ref
  const { chain, sender } = subject
  const [[session], { status }] = await Promise.all([
    findSessions(deps.db, scopeOf(subject), { id: sessionId }),
    chain.client.readContract({
      address: deps.addresses.sessionValidator,
      abi: sessionValidatorAbi,
      functionName: 'usageOf',
      args: [sender, sessionId],
    }),
  ])
  if (status.key !== zeroAddress) return { sessionId }
  if (session) return { sessionId, grant: { session, signature } }
  throw new BelayError('not-found', `${sender} has no session ${sessionId} on chain ${chain.id}.`, {
    field: 'capabilities.permissions',
  })
}

/** The validator leaves times to the EntryPoint, whose refusal would come only at the send. */
export function checkSessionTimes({ validAfter, validUntil }: Pick<Session, 'validAfter' | 'validUntil'>): void {
  const now = Date.now() / 1000
  const refuse = (what: string, time: number): BelayError =>
    new BelayError('forbidden', `The session ${what} at ${time} (Unix seconds).`, { field: 'capabilities.permissions' })
  if (now < validAfter) throw refuse('starts', validAfter)
  if (validUntil !== 0 && now > validUntil) throw refuse('expired', validUntil)
}

function stateOf({ status }: Usage, session: Session | undefined): SessionState {
  const { validUntil } = session ?? status
  if (status.revoked) return 'revoked'
  if (validUntil !== 0 && Date.now() / 1000 > validUntil) return 'expired'
  if (status.maxUses !== 0 && status.uses >= status.maxUses) return 'exhausted'
  return status.key === zeroAddress ? 'unused' : 'active'
}

/** The project's newest sessions of the account, and the newest that the chain knows. */
export async function listSessions(deps: WalletDeps, subject: Subject): Promise<ListedSession[]> {
  const { chain, sender } = subject
  const validator = { address: deps.addresses.sessionValidator, abi: sessionValidatorAbi }
  const [created, known] = await Promise.all([
    findSessions(deps.db, scopeOf(subject), { limit: mostListed }),
    chain.client.readContract({ ...validator, functionName: 'sessionIds', args: [sender] }),
  ])
  const ids = [...new Set([...created.map(({ sessionId }) => sessionId), ...known.slice(-mostListed).map(lower)])]
  const usages = await chain.client.multicall({
    contracts: ids.map((id) => ({ ...validator, functionName: 'usageOf', args: [sender, id] }) as const),
    multicallAddress: multicall3Address,
    allowFailure: false,
    batchSize: 0,
  })
  return usages.map((usage, index) => {
    const sessionId = ids[index] as Hex
    const session = created.find((entry) => entry.sessionId === sessionId)
    return { sessionId, state: stateOf(usage, session), session, usage }
  })
}

/** Refuses an id that nobody knows, since a typing slip would otherwise look like a revocation. */
export async function revocationCall(deps: WalletDeps, subject: Subject, sessionId: Hex): Promise<Call> {
  await resolveSession(deps, subject, { sessionId, signature: '0x' })
  const data = encodeFunctionData({ abi: sessionValidatorAbi, functionName: 'revoke', args: [sessionId] })
  return { to: deps.addresses.sessionValidator, value: 0n, data }
}
