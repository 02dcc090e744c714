import type { Chain } from '../chain/evm/chain.ts'
import type { ContractVersion } from '../domain/contract-version.ts'
import { BelayError } from '../domain/errors.ts'
import type { IntentRequest } from '../domain/request.ts'
import type { AccountState } from './account-state.ts'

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
  const named = request.selfPreparing?.contractVersion ?? request.contractVersion
  if (named) return named
  const able = callers.map(({ executors }) => executors).filter((executors) => executors.length > 0)
  const shared = able[0]?.filter((version) => able.every((others) => others.includes(version))) ?? []
  return shared.includes(contracts.defaultVersion)
    ? contracts.defaultVersion
    : (shared.at(-1) ?? contracts.defaultVersion)
}
