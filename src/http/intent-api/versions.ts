import { BelayError } from '../../domain/errors.ts'
import { alps } from '../alps/version.ts'
import { blanc } from '../blanc/version.ts'
import type { ApiVersion } from './operation.ts'

/** Oldest first. A request without a version gets the oldest that has its path. */
export const versions: readonly ApiVersion[] = [alps, blanc]

export const [oldestVersion, newestVersion] = [alps, blanc]

export function findVersion(given: string): ApiVersion | undefined {
  const id = given.trim().toLowerCase()
  return versions.find((version) => version.id === id)
}

export function versionError(field: string, cause: string): BelayError {
  const supportedVersions = versions.map((version) => version.id)
  return new BelayError('invalid-request', `${cause} The versions are ${supportedVersions.join(' and ')}.`, {
    field,
    context: { supportedVersions },
  })
}
