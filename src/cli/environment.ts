import { readFileSync, statSync } from 'node:fs'
import { parseEnvFile } from '../config/env-file.ts'
import { suggest } from '../config/suggest.ts'
import { decodeText } from '../domain/text.ts'

/** Each can also be given as a file, named by the same variable with `_FILE` added. */
const secretVariables = [
  'DATABASE_URL',
  'BELAY_SENDER_KEYS',
  'BELAY_ATTESTER_KEY',
  'BELAY_REFUND_KEY',
  'BELAY_OWNER_KEY',
  'BELAY_ADMIN_TOKEN',
  'BELAY_KEYSTORE_PASSWORD',
] as const
export type SecretVariable = (typeof secretVariables)[number]

const knownVariables = [
  ...secretVariables.flatMap((name) => [name, `${name}_FILE`]),
  'BELAY_CONFIG',
  'BELAY_HOST',
  'BELAY_PORT',
]

const largestFileBytes = 1024 * 1024

/** `label` stands for the path in errors, because a secret pasted in place of a path must not be repeated. */
export function readTextFile(path: string, label: string): string {
  let bytes: Buffer | undefined
  try {
    if (statSync(path).size <= largestFileBytes) bytes = readFileSync(path)
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException
    throw new Error(`${label} ${code === 'ENOENT' ? 'does not exist' : `cannot be read (${code})`}.`)
  }
  if (!bytes) throw new Error(`${label} is larger than 1 MiB.`)
  const text = decodeText(bytes)
  if (text === undefined) throw new Error(`${label} is not UTF-8 text. Save it as UTF-8.`)
  return text
}

function refuseMisspelt(names: string[]): void {
  for (const name of names.filter((candidate) => !knownVariables.includes(candidate))) {
    const meant = suggest(name, knownVariables, name.length > 14 ? 2 : 1)
    if (meant) throw new Error(`${name} is not a variable that Belay reads. Did you mean ${meant}?`)
  }
}

/** Adds the variables of ./.env to the environment, whose own values win. */
export function loadEnvFile(): void {
  const isFile = statSync('.env', { throwIfNoEntry: false })?.isDirectory() === false
  const variables = isFile ? parseEnvFile(readTextFile('.env', '.env')) : new Map<string, string>()
  refuseMisspelt([...variables.keys(), ...Object.keys(process.env).filter((name) => name.startsWith('BELAY_'))])
  for (const [name, value] of variables) process.env[name] ||= value
}

/** A secret's value, or else the name of its file. */
export function secretSource(name: SecretVariable): { value?: string; file?: string } {
  const [value, file] = [name, `${name}_FILE`].map((variable) => process.env[variable]?.trim() || undefined)
  if (value && file) throw new Error(`Both ${name} and ${name}_FILE are set. Keep one.`)
  return { value, file }
}

export function readSecret(name: SecretVariable): string | undefined {
  const { value, file } = secretSource(name)
  if (!file) return value
  const secret = readTextFile(file, `The file in ${name}_FILE`).trim()
  if (secret === '') throw new Error(`The file in ${name}_FILE is empty.`)
  return secret
}

export function databaseUrl(): string {
  return readSecret('DATABASE_URL') ?? 'belay.db'
}
