import { randomBytes } from 'node:crypto'
import { type Hex, pad, type TypedDataDefinition, toHex, zeroAddress } from 'viem'
import { defaultSessionGas } from '../config/wallet.ts'
import { BelayError } from '../domain/errors.ts'
import type { Call } from '../domain/order.ts'
import type { KeyUse, Permission, Session } from '../domain/wallet.ts'
import type { Usage } from '../protocol/wallet-contracts.ts'
import { findSessions, type SessionScope, saveSession } from '../store/wallet/sessions.ts'
import { deploymentFor, readAccount } from './accounts.ts'
import type { SessionRef } from './capabilities.ts'
import type { Subject, WalletDeps } from './deps.ts'
import { refuseOwnSessions } from './modular/account.ts'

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
  const { deployment, type } = await readAccount(deps, subject)
  if (type === 'modular') throw refuseOwnSessions('account')
  const limit = defaultSessionGas(deps.config.wallet, subject.chain.id)
  const defaultGas: Permission = { kind: 'gas-limit', target: zeroAddress, limit, functions: [] }
  const boundsGas = terms.permissions.some(({ kind }) => kind === 'gas-limit' || kind === 'root')
  const permissions = boundsGas ? terms.permissions : [...terms.permissions, defaultGas]
  const session: Session = { ...terms, account: subject.sender, sessionId: toHex(randomBytes(16)), permissions }
  await saveSession(deps.db, scopeOf(subject), session)
  return { sessionId: session.sessionId, grant: deployment.wallet.sessions.grant(session) }
}

export type KeySession = KeyUse & { sessionId: Hex }

export async function resolveSession(deps: WalletDeps, subject: Subject, ref: SessionRef): Promise<KeySession> {
  if ('entityId' in ref) return { sessionId: pad(ref.entityId, { size: 16, dir: 'right' }) }
  const { sessionId, signature } = ref
  const { chain, sender } = subject
  const { sessions } = (await deploymentFor(deps, subject)).wallet
  const [[session], [usage]] = await Promise.all([
    findSessions(deps.db, scopeOf(subject), { id: sessionId }),
    sessions.usagesOf(sender, [sessionId]),
  ])
  if (usage && usage.status.key !== zeroAddress) return { sessionId }
  if (session) return { sessionId, grant: { session, signature } }
  if ((await readAccount(deps, subject)).type === 'modular') throw refuseOwnSessions('capabilities.permissions')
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
  const { sender } = subject
  const { sessions } = (await deploymentFor(deps, subject)).wallet
  const [created, known] = await Promise.all([
    findSessions(deps.db, scopeOf(subject), { limit: mostListed }),
    sessions.idsOf(sender),
  ])
  const ids = [...new Set([...created.map(({ sessionId }) => sessionId), ...known.slice(-mostListed)])]
  const usages = await sessions.usagesOf(sender, ids)
  return usages.map((usage, index) => {
    const sessionId = ids[index] as Hex
    const session = created.find((entry) => entry.sessionId === sessionId)
    return { sessionId, state: stateOf(usage, session), session, usage }
  })
}

/** Refuses an id that nobody knows, since a typing slip would otherwise look like a revocation. */
export async function revocationCall(deps: WalletDeps, subject: Subject, sessionId: Hex): Promise<Call> {
  await resolveSession(deps, subject, { sessionId, signature: '0x' })
  return (await deploymentFor(deps, subject)).wallet.sessions.revoke(sessionId)
}
