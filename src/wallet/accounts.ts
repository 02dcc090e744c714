import { randomUUID } from 'node:crypto'
import {
  type Address,
  concat,
  encodeFunctionData,
  getCreate2Address,
  type Hex,
  keccak256,
  stringToBytes,
  zeroHash,
} from 'viem'
import { lower } from '../domain/address.ts'
import { BelayError } from '../domain/errors.ts'
import type { WalletAccount } from '../domain/wallet.ts'
import { accountFactoryAbi } from '../protocol/v1/abi/wallet.ts'
import type { WalletAddresses } from '../protocol/v1/deploy/wallet.ts'
import { findAccount, findAccountById, saveAccount } from '../store/wallet/accounts.ts'
import type { Subject, WalletDeps } from './deps.ts'

export type Deployment = { factory: Address; factoryData: Hex }

export type AccountOnChain =
  { type: 'eoa'; delegate: Address | undefined } | { type: 'clone'; deployment: Deployment | undefined }

const delegationPrefix = '0xef0100'

export function delegationCode(delegate: Address): Hex {
  return concat([delegationPrefix, delegate])
}

/** An ERC-1167 proxy. A clone's code is this, followed by its owner. */
function proxyCode({ account }: WalletAddresses): Hex {
  return concat(['0x363d3d373d3d3d363d73', account, '0x5af43d82803e903d91602b57fd5bf3'])
}

function cloneAddress(addresses: WalletAddresses, owner: Address, salt: Hex): Address {
  const bytecode = concat(['0x6100413d81600a3d39f3', proxyCode(addresses), owner])
  return lower(getCreate2Address({ from: addresses.accountFactory, salt, bytecode }))
}

export function deploymentOf(addresses: WalletAddresses, { signer, salt }: WalletAccount): Deployment | undefined {
  if (salt === null) return undefined
  const call = { abi: accountFactoryAbi, functionName: 'createAccount', args: [signer, salt] } as const
  return { factory: addresses.accountFactory, factoryData: encodeFunctionData(call) }
}

export async function readAccount(deps: WalletDeps, { projectId, chain, sender }: Subject): Promise<AccountOnChain> {
  const code = lower(await chain.rpc.request('eth_getCode', [sender, 'latest']))
  if (code.startsWith(delegationPrefix)) return { type: 'eoa', delegate: `0x${code.slice(delegationPrefix.length)}` }
  if (code.startsWith(proxyCode(deps.addresses))) return { type: 'clone', deployment: undefined }
  if (code !== '0x')
    throw new BelayError('invalid-request', `${sender} is a contract, and not an account of this server.`, {
      field: 'from',
    })
  const known = await findAccount(deps.db, projectId, sender)
  const deployment = known && deploymentOf(deps.addresses, known)
  return deployment ? { type: 'clone', deployment } : { type: 'eoa', delegate: undefined }
}

export type AccountRequest = { signer: Address; id?: string; delegated: boolean; salt?: Hex; additional?: boolean }

/** Asking again gives the same account, unless it asks for an additional one with neither a salt nor an id. */
export async function requestAccount(
  { db, addresses }: WalletDeps,
  projectId: string,
  request: AccountRequest,
): Promise<WalletAccount> {
  const { signer, delegated, additional, id = randomUUID() } = request
  const refuse = (message: string): BelayError => new BelayError('conflict', message, { field: 'id' })
  const named = await findAccountById(db, projectId, id)
  if (named && named.signer !== signer) throw refuse(`Account ${id} has another signer.`)
  if (named) return named

  const salt = delegated ? null : (request.salt ?? (additional ? keccak256(stringToBytes(id)) : zeroHash))
  const address = salt === null ? signer : cloneAddress(addresses, signer, salt)
  await saveAccount(db, { id, projectId, address, signer, salt })
  const account = await findAccount(db, projectId, address)
  if (account && (request.id === undefined || account.id === id)) return account
  throw refuse(`${address} has another id. Set creationHint.createAdditional to get a further account.`)
}
