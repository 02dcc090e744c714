import type { Config } from '../config/schema.ts'
import { type ContractVersion, firstVersion } from '../domain/contract-version.ts'
import type { IntentRequest } from '../domain/request.ts'
import type { AccountState } from './account-state.ts'

/**
 * The version that a request names, or else the config's. An account that may have to run calls, and has only the
 * executor of an older version, gets that one. `callers` are its states on the chains where it may.
 */
export function chooseVersion(
  _config: Config,
  request: IntentRequest,
  callers: readonly AccountState[],
): ContractVersion {
  if (request.contractVersion) return request.contractVersion
  const usual = firstVersion
  const able = callers.map(({ executors }) => executors).filter((executors) => executors.length > 0)
  const shared = able[0]?.filter((version) => version <= usual && able.every((others) => others.includes(version)))
  return shared?.at(-1) ?? usual
}
