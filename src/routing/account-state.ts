import type { Address, Hex } from 'viem'
import type { Chain } from '../chain/evm/chain.ts'
import { findMissingFactory } from '../chain/evm/factory.ts'
import { evmAddress } from '../domain/address.ts'
import type { Call } from '../domain/order.ts'
import type { AccountSpec } from '../domain/request.ts'
import { type Modules, readModules } from '../protocol/account-modules.ts'
import { servedOn } from '../protocol/deployments.ts'
import type { Work } from './market.ts'
import { calldataOf, noWork, total, work } from './work.ts'

/** An account on one chain, and what it takes to make it usable there. Its modules are those that it has once set up. */
export type AccountState = Modules & {
  deployed: boolean
  setupOps: Call[]
  /** The EIP-7702 delegate that it should have and does not. */
  missingDelegate: Address | undefined
  setupWork: Work
  /** The contract that its setup calls go to, if that has no code here. */
  missingFactory?: Address
}

export const plainAccount: AccountState = {
  deployed: false,
  executors: [],
  setupOps: [],
  missingDelegate: undefined,
  setupWork: noWork,
}

export function needsSetup({ setupOps, missingDelegate }: AccountState): boolean {
  return setupOps.length > 0 || missingDelegate !== undefined
}

function hasAny({ executors, installer }: Modules): boolean {
  return executors.length > 0 || installer !== undefined
}

function delegationCode(delegate: Address): Hex {
  return `0xef0100${delegate.slice(2)}`
}

/** An ERC-7579 account that has no code yet, and no setup calls or a delegate to come, may have to be taken at its word. */
async function futureModules(chain: Chain, account: AccountSpec, delegate: Address | undefined): Promise<Modules> {
  const served = servedOn(chain)
  const own = served.filter(({ wallet }) => wallet.addresses.account === delegate)
  if (delegate && own.length === 0) {
    const found = await readModules(chain, evmAddress(account.address), account.setupOps, delegationCode(delegate))
    if (hasAny(found)) return found
  }
  return { executors: (own.length > 0 ? own : served).map(({ version }) => version) }
}

export async function readAccountState(chain: Chain, account: AccountSpec): Promise<AccountState> {
  const { delegations, type } = account
  if (type === 'eoa' && delegations.length + account.setupOps.length === 0) return plainAccount
  const address = evmAddress(account.address)
  const code = await chain.rpc.request('eth_getCode', [address, 'latest'])
  const delegate = (
    delegations.find(({ chainId }) => chainId === chain.id) ?? delegations.find(({ chainId }) => chainId === 0)
  )?.contract
  const missingDelegate = delegate && code.toLowerCase() !== delegationCode(delegate) ? delegate : undefined
  const deployed = code !== '0x' && !missingDelegate
  let setupOps = deployed ? [] : account.setupOps
  // With no code and no setup calls, an ERC-6492 signature may still bring a deployment. Only submit can then tell.
  const deploysLater = !deployed && !missingDelegate && setupOps.length === 0
  const canBeAsked = type !== 'eoa' && !missingDelegate && !deploysLater
  let modules: Modules = { executors: [] }
  if (canBeAsked) modules = await readModules(chain, address, setupOps)
  else if (type === 'modular') modules = await futureModules(chain, account, missingDelegate)
  // A delegation stays even if the rest of its transaction fails, and the account is then still to be initialised.
  if (canBeAsked && delegate && !hasAny(modules) && account.setupOps.length > 0) {
    modules = await readModules(chain, address, account.setupOps)
    if (hasAny(modules)) setupOps = account.setupOps
  }
  return {
    ...modules,
    deployed,
    setupOps,
    missingDelegate,
    setupWork: total(
      missingDelegate !== undefined && work.delegation,
      (setupOps.length > 0 || (deploysLater && type !== 'eoa')) && work.accountSetup,
      calldataOf(setupOps),
    ),
    // An account that has a module after its setup calls was plainly deployed by them.
    missingFactory: canBeAsked && !hasAny(modules) ? await findMissingFactory(chain, setupOps) : undefined,
  }
}
