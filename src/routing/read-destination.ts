import type { Chain } from '../chain/evm/chain.ts'
import type { Config } from '../config/schema.ts'
import { evmAddress } from '../domain/address.ts'
import { BelayError, noFactoryError } from '../domain/errors.ts'
import type { IntentRequest } from '../domain/request.ts'
import type { SignerCost } from '../domain/signer.ts'
import type { Deployment } from '../protocol/deployment.ts'
import type { Reader } from '../store/database.ts'
import { type AccountState, plainAccount, readAccountState } from './account-state.ts'
import type { Wanted } from './check-request.ts'
import type { Destination } from './context.ts'
import { installCallFor } from './executor-installs.ts'
import { readHoldingsOf, readMarket } from './market.ts'
import { signerWork } from './signer.ts'
import { total, work } from './work.ts'

export function needsExecutor({ chain, addresses }: Deployment, field: string): BelayError {
  const message = `To run calls, the account needs the executor module ${addresses.executor} on chain ${chain.id}.`
  return new BelayError('unsupported-option', message, { field, context: { chainId: chain.id } })
}

/** `caller` is the payer's account, if the destination calls could run as it. */
type DestinationView = Omit<Destination, 'deployment' | 'runAs' | 'executorWork'> & { caller: AccountState | undefined }

export async function readDestination(
  deps: { db: Reader; config: Config },
  request: IntentRequest,
  chain: Chain,
  wanted: Wanted[],
): Promise<DestinationView> {
  const { account, calls } = request
  const recipient = request.recipient ?? account
  const isSelfSend = recipient.address === account.address
  const mayRunAsAccount = isSelfSend && calls.length > 0 && !request.selfPreparing
  const asksSetup = !isSelfSend && recipient.setupOps.length + recipient.delegations.length > 0
  const stock = wanted.every(({ token }) => token.stocked) ? wanted.map(({ token }) => token) : chain.config.tokens
  const [market, inventory, caller, recipientAccount] = await Promise.all([
    readMarket(chain, deps.config.pricing),
    readHoldingsOf(deps.db, chain, chain.contracts.treasury, stock),
    mayRunAsAccount ? readAccountState(chain, account) : undefined,
    asksSetup ? readAccountState(chain, recipient) : plainAccount,
  ])
  return { market, inventory, recipient: evmAddress(recipient.address), caller, recipientAccount }
}

export function toDestination(
  { caller, ...view }: DestinationView,
  deployment: Deployment,
  request: IntentRequest,
  signerCosts: SignerCost[],
): Destination {
  const { account } = request
  const installs = caller !== undefined && installCallFor(request, caller, deployment) !== undefined
  const runAs = installs || caller?.executors.includes(deployment.version) ? caller : undefined
  if (caller?.missingFactory && account.type === 'modular')
    throw noFactoryError(deployment.chain.id, caller.missingFactory, 'account.setupOps')
  // Its calls were written to run as the account, and would do something else in the call runner.
  if (caller && !runAs && account.type === 'modular') throw needsExecutor(deployment, 'destinationExecutions')
  const signature = signerWork(signerCosts, deployment.chain.id).message
  const setup = total(runAs?.setupWork ?? false, installs && total(work.executorInstall, signature))
  return { ...view, deployment, runAs, executorWork: total(deployment.work.executor, signature, setup) }
}
