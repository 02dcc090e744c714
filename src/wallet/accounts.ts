import { randomUUID } from 'node:crypto'
import { type Address, concat, type Hex, keccak256, stringToBytes, zeroHash } from 'viem'
import type { Chain } from '../chain/evm/chain.ts'
import { lower } from '../domain/address.ts'
import { type ContractVersion, firstVersion } from '../domain/contract-version.ts'
import { BelayError } from '../domain/errors.ts'
import type { WalletAccount } from '../domain/wallet.ts'
import type { Deployment } from '../protocol/deployment.ts'
import { deploymentOn, knownOn, servedOn } from '../protocol/deployments.ts'
import type { Creation, WalletContracts } from '../protocol/wallet-contracts.ts'
import { findAccount, findAccountById, saveAccount } from '../store/wallet/accounts.ts'
import type { Subject, WalletDeps } from './deps.ts'

/** `creation` is for a clone that is not on this chain yet. */
export type AccountOnChain = { deployment: Deployment } & (
  | { type: 'eoa'; delegate: Address | undefined }
  | { type: 'clone'; creation: Creation | undefined }
)

const delegationPrefix = '0xef0100'

export function delegationCode(delegate: Address): Hex {
  return concat([delegationPrefix, delegate])
}

/** An account has the same address and the same contracts on every chain. */
export function walletOf({ chains }: WalletDeps, version: ContractVersion): WalletContracts {
  return deploymentOn(chains.values().next().value as Chain, version).wallet
}

export function creationOf(deps: WalletDeps, { signer, salt, contractVersion }: WalletAccount): Creation | undefined {
  return salt === null ? undefined : walletOf(deps, contractVersion).creationOf(signer, salt)
}

async function codeOf(chain: Chain, address: Address): Promise<Hex> {
  return lower(await chain.rpc.request('eth_getCode', [address, 'latest']))
}

/** The deployment whose account this code is, or delegates to. */
function deploymentOfCode(chain: Chain, code: Hex): Deployment | undefined {
  return knownOn(chain).find(({ wallet }) => wallet.isClone(code) || code === delegationCode(wallet.addresses.account))
}

/** Its version is that of its code, or else of its row, or else the config's. */
export async function readAccount(deps: WalletDeps, { projectId, chain, sender }: Subject): Promise<AccountOnChain> {
  const code = await codeOf(chain, sender)
  const own = deploymentOfCode(chain, code)
  const delegate: Address | undefined = code.startsWith(delegationPrefix)
    ? `0x${code.slice(delegationPrefix.length)}`
    : undefined
  if (own)
    return delegate
      ? { deployment: own, type: 'eoa', delegate }
      : { deployment: own, type: 'clone', creation: undefined }
  if (code !== '0x' && !delegate)
    throw new BelayError('invalid-request', `${sender} is a contract, and not an account of this server.`, {
      field: 'from',
    })
  const known = await findAccount(deps.db, projectId, sender)
  const deployment = deploymentOn(chain, known?.contractVersion ?? firstVersion)
  const creation = known && creationOf(deps, known)
  return creation ? { deployment, type: 'clone', creation } : { deployment, type: 'eoa', delegate }
}

const deployments = new WeakMap<Subject, Promise<Deployment>>()

/** The account's deployment, read once for a request. Where only one version is served, the chain is not asked. */
export function deploymentFor(deps: WalletDeps, subject: Subject): Promise<Deployment> {
  const [only, ...others] = servedOn(subject.chain)
  if (only && others.length === 0) return Promise.resolve(only)
  const found = deployments.get(subject) ?? readAccount(deps, subject).then(({ deployment }) => deployment)
  deployments.set(subject, found)
  return found
}

export type AccountRequest = { signer: Address; id?: string; delegated: boolean; salt?: Hex; additional?: boolean }

/** Asking again gives the same account, unless it asks for an additional one with neither a salt nor an id. */
export async function requestAccount(
  deps: WalletDeps,
  projectId: string,
  request: AccountRequest,
): Promise<WalletAccount> {
  const { db } = deps
  const { signer, delegated, additional, id = randomUUID() } = request
  const refuse = (message: string): BelayError => new BelayError('conflict', message, { field: 'id' })
  const named = await findAccountById(db, projectId, id)
  if (named && named.signer !== signer) throw refuse(`Account ${id} has another signer.`)
  if (named) return named

  const salt = delegated ? null : (request.salt ?? (additional ? keccak256(stringToBytes(id)) : zeroHash))
  const contractVersion = firstVersion
  const address = salt === null ? signer : walletOf(deps, contractVersion).cloneAddress(signer, salt)
  await saveAccount(db, { id, projectId, address, signer, salt, contractVersion })
  const account = await findAccount(db, projectId, address)
  if (account && (request.id === undefined || account.id === id)) return account
  throw refuse(`${address} has another id. Set creationHint.createAdditional to get a further account.`)
}
