import { encodeFunctionData } from 'viem'
import { balanceRead, toAmount } from '../chain/evm/balances.ts'
import { entryPoint, entryPointAbi } from '../chain/evm/entry-point.ts'
import type { GasPrice } from '../chain/evm/gas-price.ts'
import { readMerged } from '../chain/evm/merged-reads.ts'
import { nativeToken } from '../domain/address.ts'
import { BelayError } from '../domain/errors.ts'
import type { Policy } from '../domain/wallet.ts'
import { defaultOn } from '../protocol/deployments.ts'
import { type Market, readMarket } from '../routing/market.ts'
import { pendingNonces } from '../store/wallet/calls.ts'
import { type AccountOnChain, deploymentFor, readAccount } from './accounts.ts'
import type { Capabilities } from './capabilities.ts'
import type { Subject, WalletDeps } from './deps.ts'
import { readValidation } from './modular/account.ts'
import { nonceKeyOf, type Validation } from './modular/encoding.ts'
import { findPolicies } from './policies.ts'
import { type KeySession, resolveSession } from './sessions.ts'
import { readTokenGas, type TokenGas } from './token-gas.ts'

/** All that an operation depends on but its calls, so that it can be read while a swap is being priced. */
export type SenderView = Subject & {
  capabilities: Capabilities
  account: AccountOnChain
  /** The EOA's own nonce, if it must first delegate to our account. */
  authorizationNonce: number | undefined
  /** Who signs for a Modular Account. */
  validation?: Validation
  nonce: bigint
  /** Another operation of the account is pending, or may be sent beside this one. */
  isConcurrent: boolean
  nativeBalance: bigint
  /** What the EntryPoint holds for whoever pays it: the paymaster, or else the account. */
  deposit: bigint
  market: Market
  gasPrice: GasPrice
  blockNumber: number
  session: KeySession | undefined
  policies: Policy[]
  tokenGas: TokenGas | undefined
}

const sequenceBits = 64n

/** Gives a signer's nonce keys in turn, from zero. */
type NonceKeys = (index: bigint) => bigint

async function ownNonceKeys(
  deps: WalletDeps,
  subject: Subject,
  { session, nonceKey }: Capabilities,
): Promise<NonceKeys> {
  const keys = session && (await deploymentFor(deps, subject)).wallet.sessions.nonceKeys
  if (keys && nonceKey !== undefined && nonceKey >= keys.count)
    throw new BelayError('invalid-request', "A session key's nonce key must fit in 32 bits.", {
      field: 'capabilities.nonceOverride.nonceKey',
    })
  return (index) => (keys?.first ?? 0n) + index
}

/** Takes the first nonce key that no pending operation uses, so that a stuck one holds up no other. */
function freeNonceKey(keyAt: NonceKeys, pending: readonly bigint[]): bigint {
  const busy = pending.map((nonce) => nonce >> sequenceBits)
  let index = 0n
  while (busy.includes(keyAt(index))) index++
  return keyAt(index)
}

type Funds = Pick<SenderView, 'nonce' | 'isConcurrent' | 'nativeBalance' | 'deposit' | 'blockNumber'>

async function readFunds(
  deps: WalletDeps,
  subject: Subject,
  capabilities: Capabilities,
  keyAt: NonceKeys,
): Promise<Funds> {
  const { chain, sender } = subject
  const { paymaster, nonceKey } = capabilities
  const pending = await pendingNonces(deps.db, chain.id, sender)
  const args = [sender, nonceKey === undefined ? freeNonceKey(keyAt, pending) : keyAt(nonceKey)] as const
  const next = { to: entryPoint, data: encodeFunctionData({ abi: entryPointAbi, functionName: 'getNonce', args }) }
  // Every version has the same paymaster.
  const payer = paymaster ? defaultOn(chain).wallet.addresses.paymaster : sender
  const data = encodeFunctionData({ abi: entryPointAbi, functionName: 'balanceOf', args: [payer] })
  const [deposit, balance] = [{ to: entryPoint, data }, balanceRead({ holder: sender, token: nativeToken })]
  const { of, blockNumber } = await readMerged(chain, [next, balance, deposit])
  const nonce = toAmount(of(next))
  if (pending.includes(nonce) && !paymaster?.onlyEstimation)
    throw new BelayError(
      'conflict',
      'A pending operation has the same nonce. Wait until it is mined, or use another key.',
      {
        field: 'capabilities.nonceOverride.nonceKey',
      },
    )
  const isConcurrent = pending.length > 0 || nonceKey !== undefined
  return { nonce, isConcurrent, nativeBalance: toAmount(of(balance)), deposit: toAmount(of(deposit)), blockNumber }
}

export async function readEoaNonce({ chain, sender }: Pick<Subject, 'chain' | 'sender'>): Promise<number> {
  return Number(await chain.rpc.request('eth_getTransactionCount', [sender, 'latest']))
}

/** The EOA's own nonce, if it must first delegate to our account. */
async function readAuthorizationNonce(
  subject: Subject,
  account: AccountOnChain,
  { session, delegation }: Capabilities,
): Promise<number | undefined> {
  const ours = account.deployment.wallet.addresses.account
  if (delegation !== undefined && delegation !== ours)
    throw new BelayError('unsupported-option', `The only delegate here is ${ours}. Leave the choice to the server.`, {
      field: 'capabilities.eip7702Auth.delegation',
    })
  if (account.type === 'clone' || account.delegate === ours) return undefined
  if (session)
    throw new BelayError('forbidden', 'A session key cannot delegate an EOA. Its owner must send calls first.', {
      field: 'capabilities.permissions',
    })
  return readEoaNonce(subject)
}

async function readSender(
  deps: WalletDeps,
  subject: Subject,
  capabilities: Capabilities,
): Promise<Funds & Pick<SenderView, 'account' | 'authorizationNonce' | 'validation'>> {
  // Most accounts are ours, so their nonce is read beside their code, and not after it.
  const asOurs = ownNonceKeys(deps, subject, capabilities).then((keyAt) =>
    readFunds(deps, subject, capabilities, keyAt),
  )
  asOurs.catch(() => undefined)
  const account = await readAccount(deps, subject)
  if (account.type !== 'modular') {
    const [funds, authorizationNonce] = await Promise.all([
      asOurs,
      readAuthorizationNonce(subject, account, capabilities),
    ])
    return { ...funds, account, authorizationNonce }
  }
  const validation = await readValidation(subject, account.delegate, capabilities)
  const funds = await readFunds(deps, subject, capabilities, (index) => nonceKeyOf(validation, index))
  return { ...funds, account, authorizationNonce: undefined, validation }
}

export async function readSenderView(
  deps: WalletDeps,
  subject: Subject,
  capabilities: Capabilities,
): Promise<SenderView> {
  const { paymaster } = capabilities
  const [sender, market, gasPrice, session, policies, tokenGas] = await Promise.all([
    readSender(deps, subject, capabilities),
    readMarket(subject.chain, deps.config.pricing),
    subject.chain.gasPrice(),
    capabilities.session && resolveSession(deps, subject, capabilities.session),
    findPolicies(deps, subject.projectId, paymaster?.policyIds ?? []),
    paymaster?.erc20 && readTokenGas(deps, subject, paymaster.erc20),
  ])
  return { ...subject, ...sender, capabilities, market, gasPrice, session, policies, tokenGas }
}
