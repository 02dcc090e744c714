import type { Address, Hex } from 'viem'
import { requireChain, requireToken } from '../chain/evm/chain.ts'
import { type ContractVersion, contractVersions } from '../domain/contract-version.ts'
import type { DepositAccount, DepositTarget } from '../domain/deposit.ts'
import { BelayError } from '../domain/errors.ts'
import type { TokenRef } from '../domain/request.ts'
import { refuseUnsafeRecipient } from '../protocol/unsafe-recipients.ts'
import { findDepositAccount, findDepositAccounts, saveDepositAccounts } from '../store/deposits/accounts.ts'
import { accountFor } from './account.ts'
import type { DepositDeps } from './deps.ts'

export type WantedTarget = Omit<DepositTarget, 'token' | 'rules'> & {
  token: TokenRef
  rules: { match: DepositTarget['rules'][number]['match']; outputToken: TokenRef }[]
}

/** Refuses a target that no deposit could reach, before its address is given out. */
export async function registerAccount(
  { db, chains }: DepositDeps,
  projectId: string,
  salt: Hex,
  wanted: WantedTarget,
): Promise<DepositAccount> {
  const chain = requireChain(chains, wanted.chainId, 'account.target.chain')
  refuseUnsafeRecipient(chain, wanted.recipient, 'account.target.recipient')
  const rules = wanted.rules.map(({ match, outputToken }, index) => ({
    match,
    outputToken: requireToken(chain, outputToken, `account.target.outputTokenRules[${index}].outputToken`).address,
  }))
  const token = requireToken(chain, wanted.token, 'account.target.token').address
  const { treasury, defaultVersion } = chain.contracts
  const inVersion = (version: ContractVersion): DepositAccount =>
    accountFor(treasury, projectId, salt, { ...wanted, token, rules }, version)
  // An address that was given out stays the answer, whatever version the config names now.
  const candidates = contractVersions.map(inVersion)
  const registered = await findDepositAccounts(
    db,
    candidates.map(({ address }) => address),
  )
  const account = candidates.find(({ address }) => registered.has(address)) ?? inVersion(defaultVersion)
  await saveDepositAccounts(db, [account])
  return account
}

/** Another project's account reads as missing. */
export async function requireAccount(
  { db }: Pick<DepositDeps, 'db'>,
  projectId: string,
  address: Address,
  field = 'account',
): Promise<DepositAccount> {
  const account = await findDepositAccount(db, address)
  if (account?.projectId === projectId) return account
  throw new BelayError('not-found', `${address} is not a deposit address of this project.`, { field })
}
