import { readFileSync } from 'node:fs'
import type { Hex } from 'viem'
import { privateKeyToAccount } from 'viem/accounts'
import { type Config, configSchema } from '../config/schema.ts'
import type { Keys } from './wiring/core.ts'

export function loadConfig(path: string): Config {
  return configSchema.parse(JSON.parse(readFileSync(path, 'utf8')))
}

export function loadKeys(): Keys {
  const accounts = (text = '') =>
    text
      .split(',')
      .filter(Boolean)
      .map((key) => privateKeyToAccount(key as Hex))
  const { BELAY_SENDER_KEYS, BELAY_ATTESTER_KEY, BELAY_ADMIN_TOKEN } = process.env
  return {
    senders: accounts(BELAY_SENDER_KEYS),
    attesters: accounts(BELAY_ATTESTER_KEY),
    refundSigner: accounts(process.env.BELAY_REFUND_KEY)[0],
    adminToken: BELAY_ADMIN_TOKEN,
  }
}

export function databaseUrl(): string {
  return process.env.DATABASE_URL || 'belay.db'
}
