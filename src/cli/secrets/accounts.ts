import type { LocalAccount } from 'viem'
import { localAccount } from '../../chain/evm/local-account.ts'
import { readSecret, readTextFile, type SecretVariable, secretSource } from '../environment.ts'
import { decryptKeystore } from './keystore.ts'

function toAccount(text: string, label: string): LocalAccount {
  const digits = /^(?:0x)?([0-9a-f]{64})$/i.exec(text)?.[1]
  if (!digits) throw new Error(`${label} is not a private key: expected 64 hex digits, with or without 0x.`)
  try {
    return localAccount(`0x${digits.toLowerCase()}`)
  } catch {
    // The library's own message quotes the number.
    throw new Error(`${label} is outside the range of private keys.`)
  }
}

function accountsIn(text: string, label: string): LocalAccount[] {
  const entries = text.replace(/#.*/g, '').match(/[^\s,;"']+/g) ?? []
  if (entries.length === 0) throw new Error(`${label} holds no key.`)
  return entries.map((entry, index) => toAccount(entry, entries.length > 1 ? `${label}, entry ${index + 1},` : label))
}

function accountsInFile(path: string, label: string): LocalAccount[] {
  const text = readTextFile(path, label).trim()
  if (!text.startsWith('{')) return accountsIn(text, label)
  return [toAccount(decryptKeystore(text, readSecret('BELAY_KEYSTORE_PASSWORD'), label), label)]
}

/** The keys in a variable, or in the plain files and keystores that its `_FILE` form lists. */
export function loadAccounts(name: SecretVariable): LocalAccount[] {
  const { value, file } = secretSource(name)
  const paths = file?.split(',').flatMap((path) => path.trim() || []) ?? []
  const accounts = value
    ? accountsIn(value, name)
    : paths.flatMap((path, index) => accountsInFile(path, `File ${index + 1} in ${name}_FILE`))
  if (new Set(accounts.map(({ address }) => address)).size < accounts.length)
    throw new Error(`${name} holds the same key twice.`)
  return accounts
}

export function loadAccount(name: SecretVariable): LocalAccount | undefined {
  const [account, second] = loadAccounts(name)
  if (second) throw new Error(`${name} holds several keys, and takes one.`)
  return account
}
