import { existsSync } from 'node:fs'
import type { z } from 'zod'
import { parseConfig } from '../config/load.ts'
import type { Config } from '../config/schema.ts'
import { configSchema } from '../layers/config.ts'
import { readSecret, readTextFile } from './environment.ts'
import { loadAccount, loadAccounts } from './secrets/accounts.ts'
import type { Keys } from './wiring/foundation.ts'

export function loadConfigAs<Schema extends z.ZodType>(schema: Schema, path: string): z.output<Schema> {
  if (!existsSync(path)) throw new Error(`${path} does not exist. Run \`belay init\`, or name a file with --config.`)
  return parseConfig(schema, { name: path, text: readTextFile(path, path) }, process.env)
}

export function loadConfig(path: string): Config {
  return loadConfigAs(configSchema, path)
}

export function loadKeys(): Keys {
  const senders = loadAccounts('BELAY_SENDER_KEYS')
  const refundSigner = loadAccount('BELAY_REFUND_KEY')
  if (senders.some(({ address }) => address === refundSigner?.address))
    throw new Error('BELAY_REFUND_KEY must not be one of BELAY_SENDER_KEYS.')
  const adminToken = readSecret('BELAY_ADMIN_TOKEN')
  if (adminToken && !/^[!-~]+$/.test(adminToken))
    throw new Error('BELAY_ADMIN_TOKEN must be ASCII without spaces, as it travels in a header.')
  return { senders, attesters: loadAccounts('BELAY_ATTESTER_KEY'), refundSigner, adminToken }
}

export { databaseUrl } from './environment.ts'
