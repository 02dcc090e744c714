import { encodeFunctionData } from 'viem'
import { balanceRead, toAmount } from '../chain/evm/balances.ts'
import { entryPoint, entryPointAbi } from '../chain/evm/entry-point.ts'
import type { GasPrice } from '../chain/evm/gas-price.ts'
import { readMerged } from '../chain/evm/merged-reads.ts'
import { nativeToken } from '../domain/address.ts'
import { BelayError } from '../domain/errors.ts'
import type { Policy } from '../domain/wallet.ts'
import { type Market, readMarket } from '../routing/market.ts'
import { pendingNonces } from '../store/wallet/calls.ts'
import { type AccountOnChain, deploymentFor, readAccount } from './accounts.ts'
import type { Capabilities } from './capabilities.ts'
import type { Subject, WalletDeps } from './deps.ts'
import { findPolicies } from './policies.ts'
import { type KeySession, resolveSession } from './sessions.ts'
import { readTokenGas, type TokenGas } from './token-gas.ts'

/** All that an operation depends on but its calls, so that it can be read while a swap is being priced. */
export type SenderView = Subject & {
  capabilities: Capabilities
  account: AccountOnChain
  /** The EOA's own nonce, if it must first delegate to our account. */
  authorizationNonce: number | undefined
  nonce: bigint
  nativeBalance: bigint
  market: Market
  gasPrice: GasPrice
  blockNumber: number
  session: KeySession | undefined
  policies: Policy[]
  tokenGas: TokenGas | undefined
}

const sequenceBits = 64n

/** Takes the first nonce key that no pending operation uses, so that a stuck one holds up no other. */
async function chooseNonceKey(
  deps: WalletDeps,
  subject: Subject,
  { session, nonceKey }: Capabilities,
): Promise<bigint> {
  const keys = session && (await deploymentFor(deps, subject)).wallet.sessions.nonceKeys
  const first = keys?.first ?? 0n
  if (keys && nonceKey !== undefined && nonceKey >= keys.count)
    throw new BelayError('invalid-request', "A session key's nonce key must fit in 32 bits.", {
      field: 'capabilities.nonceOverride.nonceKey',
    })
  if (nonceKey !== undefined) return first + nonceKey
  const busy = (await pendingNonces(deps.db, subject.chain.id, subject.sender)).map((nonce) => nonce >> sequenceBits)
  let key = first
  while (busy.includes(key)) key++
  return key
}

async function readFunds(
  deps: WalletDeps,
  subject: Subject,
  capabilities: Capabilities,
): Promise<Pick<SenderView, 'nonce' | 'nativeBalance' | 'blockNumber'>> {
  const args = [subject.sender, await chooseNonceKey(deps, subject, capabilities)] as const
  const nonce = { to: entryPoint, data: encodeFunctionData({ abi: entryPointAbi, functionName: 'getNonce', args }) }
  const balance = balanceRead({ holder: subject.sender, token: nativeToken })
  const { of, blockNumber } = await readMerged(subject.chain, [nonce, balance])
  return { nonce: toAmount(of(nonce)), nativeBalance: toAmount(of(balance)), blockNumber }
}

export async function readEoaNonce({ chain, sender }: Pick<Subject, 'chain' | 'sender'>): Promise<number> {
  return Number(await chain.rpc.request('eth_getTransactionCount', [sender, 'latest']))
}

async function readDelegation(
  deps: WalletDeps,
  subject: Subject,
  { session, delegation }: Capabilities,
): Promise<Pick<SenderView, 'account' | 'authorizationNonce'>> {
  const account = await readAccount(deps, subject)
  const ours = account.deployment.wallet.addresses.account
  if (delegation !== undefined && delegation !== ours)
    throw new BelayError('unsupported-option', `The only delegate here is ${ours}. Leave the choice to the server.`, {
      field: 'capabilities.eip7702Auth.delegation',
    })
  if (account.type === 'clone' || account.delegate === ours) return { account, authorizationNonce: undefined }
  if (session)
    throw new BelayError('forbidden', 'A session key cannot delegate an EOA. Its owner must send calls first.', {
      field: 'capabilities.permissions',
    })
  return { account, authorizationNonce: await readEoaNonce(subject) }
}

export async function readSenderView(
  deps: WalletDeps,
  subject: Subject,
  capabilities: Capabilities,
): Promise<SenderView> {
  const { paymaster } = capabilities
  const [funds, delegation, market, gasPrice, session, policies, tokenGas] = await Promise.all([
    readFunds(deps, subject, capabilities),
    readDelegation(deps, subject, capabilities),
    readMarket(subject.chain, deps.config.pricing),
    subject.chain.gasPrice(),
    capabilities.session && resolveSession(deps, subject, capabilities.session),
    findPolicies(deps, subject.projectId, paymaster?.policyIds ?? []),
    paymaster?.erc20 && readTokenGas(deps, subject, paymaster.erc20),
  ])
  return { ...subject, ...funds, ...delegation, capabilities, market, gasPrice, session, policies, tokenGas }
}
