import type { Chain } from '../chain/evm/chain.ts'
import type { ContractVersion } from '../domain/contract-version.ts'
import { asBelayError, BelayError } from '../domain/errors.ts'
import type { IntentRequest } from '../domain/request.ts'
import { nftVersion } from '../protocol/nft-hooks.ts'
import type { AccountState } from './account-state.ts'

function namedVersion(request: IntentRequest): ContractVersion | undefined {
  return request.selfPreparing?.contractVersion ?? request.contractVersion
}

export function checkVersion({ contracts }: Chain, { contractVersion }: IntentRequest): void {
  const served = contracts.served.map(({ version }) => version)
  if (contractVersion === undefined || served.includes(contractVersion)) return
  const message = `Version ${contractVersion} of the contracts is not deployed here. This server has ${served.join(' and ')}.`
  throw new BelayError('unsupported-option', message, { field: 'options.contractVersion' })
}

/**
 * The version that the request names, or else the config's. An account that may have to run calls, and lacks that
 * version's executor, gets the newest whose executor it has. `callers` are its states on the chains where it may.
 */
export function chooseVersion(
  { contracts }: Chain,
  request: IntentRequest,
  callers: readonly AccountState[],
): ContractVersion {
  const named = namedVersion(request)
  if (named) return named
  const able = callers.map(({ executors }) => executors).filter((executors) => executors.length > 0)
  const shared = able[0]?.filter((version) => able.every((others) => others.includes(version))) ?? []
  return shared.includes(contracts.defaultVersion)
    ? contracts.defaultVersion
    : (shared.at(-1) ?? contracts.defaultVersion)
}

function wayToNftVersion({ contracts }: Chain, request: IntentRequest): string {
  if (request.selfPreparing) return `use an account of version ${nftVersion}`
  return contracts.served.some(({ version }) => version === nftVersion)
    ? `set options.contractVersion to ${nftVersion}`
    : `ask the operator to set contracts.newest to ${nftVersion} and run \`belay deploy\``
}

export function needsNftHooks(chain: Chain, request: IntentRequest, index: number, reason: string): BelayError {
  const message =
    `The fill on chain ${chain.id} would fail: call ${index} sends an NFT to the call runner, which accepts none ` +
    `before version ${nftVersion} of the contracts. Have it sent straight to the recipient, or ${wayToNftVersion(chain, request)}.`
  const context = { chainId: chain.id, reason, needsContractVersion: nftVersion }
  return new BelayError('simulation-failed', message, { field: 'destinationExecutions', context })
}

/** The served version that a refusal asks for, if the request leaves the choice to the server. */
export function versionToRetry(
  { contracts }: Chain,
  request: IntentRequest,
  refusal: unknown,
): ContractVersion | undefined {
  if (namedVersion(request)) return undefined
  const needed = asBelayError(refusal)?.context.needsContractVersion
  return contracts.served.find(({ version }) => version === needed)?.version
}
