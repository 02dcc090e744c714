import { existsSync } from 'node:fs'
import { request } from 'undici'
import type { Config } from '../../config/schema.ts'
import { lower } from '../../domain/address.ts'
import { type ContractVersion, firstVersion } from '../../domain/contract-version.ts'
import { inspectDatabase } from '../../store/backup.ts'
import { newestVersionOfAccounts } from '../../store/contract-versions.ts'
import type { Reader } from '../../store/database.ts'
import { sqlitePathOf } from '../../store/open.ts'
import { isPaused } from '../../store/pause.ts'
import { refuseWellKnownKeys, trustedAddresses } from '../secrets/well-known.ts'
import { withDatabase } from '../session.ts'
import { databaseUrl } from '../settings.ts'
import type { Keys } from '../wiring/foundation.ts'
import { type Check, fail, ok, okUnless, warn } from './check.ts'

export function checkKeys(config: Config, keys: Keys): Check[] {
  refuseWellKnownKeys(config.chains, trustedAddresses(config, keys))
  const problems: Check[] = []
  if (keys.senders.length === 0) problems.push(fail('keys', 'There is no sender key.', 'Set BELAY_SENDER_KEYS.'))
  if (keys.senders.some(({ address }) => lower(address) === config.treasuryOwner))
    problems.push(
      warn('keys', "The owner's key is also a sender.", 'Keep it off the server: it alone can bar a leaked key.'),
    )
  if (keys.refundSigner && lower(keys.refundSigner.address) !== config.deposits.refundSigner)
    problems.push(fail('keys', 'BELAY_REFUND_KEY is not the key of deposits.refundSigner.', 'Make the two agree.'))
  if (config.server.openAdmin)
    problems.push(warn('keys', 'The admin routes need no token.', 'Take "openAdmin" out of the config.'))
  else if (!keys.adminToken) problems.push(warn('keys', 'Metrics and the console are off.', 'Set BELAY_ADMIN_TOKEN.'))
  return okUnless(problems, 'keys', `There are ${keys.senders.length} sender keys.`)
}

/** Undefined unless the answer is a 200. */
async function fetchText(url: string, path: string): Promise<string | undefined> {
  try {
    const response = await request(`${url.replace(/\/+$/, '')}${path}`, {
      signal: AbortSignal.timeout(5000),
      reset: true,
    })
    const text = await response.body.text()
    return response.statusCode === 200 ? text : undefined
  } catch {
    return undefined
  }
}

/** An attester of the first release has no such route, and looks for every fill in version 1. */
async function signsFor(url: string, version: ContractVersion): Promise<boolean> {
  if (version === firstVersion) return true
  try {
    return JSON.parse((await fetchText(url, '/contract-versions')) ?? '').contractVersions.includes(version)
  } catch {
    return false
  }
}

export function checkAttesters({ attestation, contracts }: Config, keys: Keys): Promise<Check[]> {
  return Promise.all(
    attestation.attesters.map(async ({ address, url }) => {
      if (keys.attesters.some((key) => lower(key.address) === address)) return ok('attesters', `${address} signs here.`)
      if (!url)
        return fail('attesters', `${address} has no url and no key.`, 'Set BELAY_ATTESTER_KEY, or give it a "url".')
      if ((await fetchText(url, '/healthz')) === undefined)
        return fail('attesters', `${address} does not answer.`, 'Start its `belay attester`, or correct its "url".')
      if (await signsFor(url, contracts.newest)) return ok('attesters', `${address} answers.`)
      return fail(
        'attesters',
        `${address} does not sign for version ${contracts.newest} of the contracts, so its fills may never be repaid.`,
        'Upgrade its `belay attester` to this release.',
      )
    }),
  )
}

export async function checkDatabase(): Promise<Check[]> {
  const path = sqlitePathOf(databaseUrl())
  if (path !== undefined && existsSync(path)) inspectDatabase(path)
  return withDatabase(async (db) => {
    const paused = await db.write(isPaused)
    const sound = ok('database', `The ${db.dialect} database is up to date and takes writes.`)
    return paused ? [sound, warn('pause', 'New quotes are paused.', 'Run `belay resume`.')] : [sound]
  })
}

/** Deploy, the audit and recovery cover only the versions that the config names. */
export async function checkVersions({ contracts }: Config, db: Reader): Promise<Check[]> {
  const used = await newestVersionOfAccounts(db)
  if (used <= contracts.newest) return []
  const detail = `There are accounts of version ${used} of the contracts, which the config leaves out. Their wallet calls are refused, their floors are not updated, and their escrows are not audited.`
  return [fail('versions', detail, `Set "contracts.newest" to ${used}.`)]
}
