import { randomUUID } from 'node:crypto'
import { type Address, concat, type Hex, keccak256, stringToBytes, zeroHash } from 'viem'
import { readBalances } from '../chain/evm/balances.ts'
import type { Chain } from '../chain/evm/chain.ts'
import { lower } from '../domain/address.ts'
import { type ContractVersion, contractVersions, firstVersion } from '../domain/contract-version.ts'
import { BelayError } from '../domain/errors.ts'
import type { WalletAccount } from '../domain/wallet.ts'
import type { Deployment } from '../protocol/deployment.ts'
import { defaultOn, deploymentOn, knownOn, servedOn, versionsUpTo } from '../protocol/deployments.ts'
import type { Creation, WalletContracts } from '../protocol/wallet-contracts.ts'
import { withDeadline } from '../runtime/deadline.ts'
import { findAccount, findAccountById, saveAccount } from '../store/wallet/accounts.ts'
import type { Subject, WalletDeps } from './deps.ts'
import { isModularAccount } from './modular/account.ts'

/** `creation` is for a clone that is not on this chain yet. `modular` is Alchemy's Modular Account v2, which keeps its code. */
export type AccountOnChain = { deployment: Deployment } & (
  | { type: 'eoa'; delegate: Address | undefined }
  | { type: 'modular'; delegate: Address | undefined }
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

/** Its version is that of its code, or else of its row, or else of its delegate on another chain, or else the config's. */
async function fetchAccount(deps: WalletDeps, { projectId, chain, sender }: Subject): Promise<AccountOnChain> {
  const code = await codeOf(chain, sender)
  const own = deploymentOfCode(chain, code)
  const delegate: Address | undefined = code.startsWith(delegationPrefix)
    ? `0x${code.slice(delegationPrefix.length)}`
    : undefined
  if (own)
    return delegate
      ? { deployment: own, type: 'eoa', delegate }
      : { deployment: own, type: 'clone', creation: undefined }
  if (code !== '0x' && (await isModularAccount(chain, sender, delegate)))
    return { deployment: defaultOn(chain), type: 'modular', delegate }
  if (code !== '0x' && !delegate) {
    const message = `${sender} is a contract, and not an account of this server or a Modular Account v2. Use the bundler.`
    throw new BelayError('invalid-request', message, { field: 'from' })
  }
  const known = await findAccount(deps.db, projectId, sender)
  const deployment = deploymentOn(chain, known?.contractVersion ?? (await versionOfKey(deps, sender)))
  const creation = known && creationOf(deps, known)
  return creation ? { deployment, type: 'clone', creation } : { deployment, type: 'eoa', delegate }
}

const accounts = new WeakMap<Subject, Promise<AccountOnChain>>()

/** Asks the chain once for a request. */
export async function readAccount(deps: WalletDeps, subject: Subject): Promise<AccountOnChain> {
  const reading = accounts.get(subject) ?? fetchAccount(deps, subject)
  accounts.set(subject, reading)
  const account = await reading
  if (servedOn(subject.chain).includes(account.deployment)) return account
  const message = `${subject.sender} is of version ${account.deployment.version} of the contracts, which this server's config leaves out.`
  throw new BelayError('unsupported-option', message, { field: 'from' })
}

/** The account's deployment. Where only one version is served, nothing waits for the chain. */
export async function deploymentFor(deps: WalletDeps, subject: Subject): Promise<Deployment> {
  const { chain } = subject
  return chain.contracts.served.length === 1 ? defaultOn(chain) : (await readAccount(deps, subject)).deployment
}

/** Asks every chain, unless there is only one version. A chain that fails or is slow is left out. */
async function searchChains<Found>(
  { chains, config }: WalletDeps,
  search: (chain: Chain) => Promise<Found | undefined>,
): Promise<Found | undefined> {
  if (config.contracts.newest === firstVersion) return undefined
  const found = [...chains.values()].map((chain) =>
    withDeadline(
      config.pricing.layerTimeoutMs,
      () => search(chain),
      () => new Error('The chain is slow'),
    ).catch(() => undefined),
  )
  return (await Promise.all(found)).find((one) => one !== undefined)
}

/** That of the key's delegate on any chain that answers. Each chain's own code still has the last word there. */
async function versionOfKey(deps: WalletDeps, key: Address): Promise<ContractVersion> {
  const own = await searchChains(deps, async (chain) => deploymentOfCode(chain, await codeOf(chain, key)))
  return own?.version ?? deps.config.contracts.version
}

/** Whether it has code, or holds a listed token, on any chain that answers. */
async function isInUse(deps: WalletDeps, holder: Address): Promise<boolean> {
  const found = await searchChains(deps, async (chain) => {
    const holdings = chain.config.tokens.map(({ address }) => ({ holder, token: address }))
    const [code, balances] = await Promise.all([codeOf(chain, holder), readBalances(chain, holdings)])
    return code !== '0x' || balances.some(({ amount }) => amount > 0n) || undefined
  })
  return found ?? false
}

/**
 * That of the clone which the project already has for this owner and salt. Without a row the chains are asked, since a
 * restore may have lost it, or another project may have requested the clone.
 */
async function versionOfClone(
  deps: WalletDeps,
  projectId: string,
  owner: Address,
  salt: Hex,
): Promise<ContractVersion> {
  const { version: configured, newest } = deps.config.contracts
  const addressIn = (version: ContractVersion): Address => walletOf(deps, version).cloneAddress(owner, salt)
  for (const version of contractVersions) if (await findAccount(deps.db, projectId, addressIn(version))) return version
  for (const version of versionsUpTo(newest).filter((other) => other !== configured))
    if (await isInUse(deps, addressIn(version)))
      // Anyone can deploy or fund a clone, which must not hide the one that its owner uses.
      return (await isInUse(deps, addressIn(configured))) ? configured : version
  return configured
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
  const contractVersion = await (salt === null
    ? versionOfKey(deps, signer)
    : versionOfClone(deps, projectId, signer, salt))
  const address = salt === null ? signer : walletOf(deps, contractVersion).cloneAddress(signer, salt)
  await saveAccount(db, { id, projectId, address, signer, salt, contractVersion })
  const account = await findAccount(db, projectId, address)
  if (account && (request.id === undefined || account.id === id)) return account
  throw refuse(`${address} has another id. Set creationHint.createAdditional to get a further account.`)
}
