import { createCipheriv, pbkdf2Sync, randomBytes, scryptSync } from 'node:crypto'
import { once } from 'node:events'
import { readdirSync, readFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { join } from 'node:path'
import { Ajv } from 'ajv'
import Sqlite from 'better-sqlite3'
import { parse } from 'jsonc-parser'
import { keccak256, toBytes } from 'viem'
import { mnemonicToAccount, privateKeyToAddress } from 'viem/accounts'
import { afterAll, afterEach, describe, expect, test, vi } from 'vitest'
import { refuseWellKnownKeys } from '../../src/cli/secrets/well-known.ts'
import { loadConfig, loadKeys } from '../../src/cli/settings.ts'
import { parseEnvFile } from '../../src/config/env-file.ts'
import { jsonSchemaOf } from '../../src/config/json-schema.ts'
import { parseConfig } from '../../src/config/load.ts'
import { presets } from '../../src/config/presets/networks.ts'
import { blanksOf, renderConfig } from '../../src/config/presets/render.ts'
import { devAccounts, devKeys } from '../../src/devnet/keys.ts'
import { configSchema } from '../../src/layers/config.ts'
import { attesterConfigSchema } from '../../src/layers/inventory/attestation/config.ts'
import { packagePath } from '../../src/runtime/package-root.ts'
import { backUpDatabase, restoreDatabase } from '../../src/store/backup.ts'
import { openSqlite } from '../../src/store/drivers/sqlite.ts'
import { createProject, listProjects } from '../../src/store/projects.ts'
import { newAccount } from '../support/chains.ts'
import { devKeysEnv } from '../support/process.ts'
import { newFolder } from './folder.ts'

const folder = newFolder()
const roles = { owner: newAccount().address, attester: newAccount().address, refundSigner: newAccount().address }
const clean = renderConfig([presets.arbitrum], roles, 'schema.json')
const rpcUrl = 'http://127.0.0.1:1/provider-secret'
const pathOf = (name: string) => join(folder.cwd, name)

afterEach(() => vi.unstubAllEnvs())
afterAll(folder.remove)

function load(content: string | Buffer) {
  vi.stubEnv('ARBITRUM_RPC_URL', rpcUrl)
  folder.write('config.jsonc', content)
  return loadConfig(pathOf('config.jsonc'))
}

function messageOf(work: () => unknown) {
  try {
    work()
  } catch (error) {
    return error.message
  }
  throw new Error('It was accepted')
}

describe('the config file', () => {
  test.each([
    ['a byte-order mark', `\ufeff${clean}`],
    ['CRLF', clean.replaceAll('\n', '\r\n')],
    ['UTF-16', Buffer.from(`\ufeff${clean}`, 'utf16le')],
    ['no-break spaces', clean.replaceAll('  ', '\u00a0\u00a0')],
    ['trailing commas', clean.replaceAll(' }', ', }')],
    ['spaces in strings', clean.replace(/"(0x\w+|arbitrum|rpcUrls)"/g, '" $1 "')],
    ['numbers and booleans as text', clean.replace(/": (\d+|true|false)\b/g, '": "$1"')],
    ['upper-case addresses', clean.replace(/0x\w{40}/g, (address) => address.toUpperCase())],
  ])('reads the same with %s', (_name, content) => {
    expect(load(content)).toEqual(load(clean))
  })

  test.each([
    ['"rpcUrls"', '"rpcUrl"', 'chains[0].rpcUrl: is not a setting. Did you mean rpcUrls?'],
    [
      '"maxAgeSeconds":',
      '"max_age_seconds":',
      'chains[0].tokens[0].feed.max_age_seconds: is not a setting. Did you mean maxAgeSeconds?',
    ],
    [
      '"port": 3000',
      '"rateLimit": { "perSecond": 1, "brust": 1 }',
      'server.rateLimit.brust: is not a setting. Did you mean burst?',
    ],
    ['"port": 3000', '"port": 3000, "port": 3001', 'server.port: is given twice'],
    ['"port": 3000', '"port": "many"', 'server.port: Invalid input: expected number'],
    ['"port": 3000', '"__proto__": {}', 'server.__proto__: is not a setting'],
    ['"blockTimeMs": 250,', '', 'chains[0].blockTimeMs: is missing'],
    ['"blockTimeMs": 250,', '"blockTimeMs": 250', ': comma expected'],
    ['ARBITRUM_RPC_URL', 'NOT_SET', 'chains[0].rpcUrls[0]: needs the variable NOT_SET'],
    ['["$', '["ftp+$', 'chains[0].rpcUrls[0]: expected a URL'],
    [roles.owner, devKeys.owner, 'treasuryOwner: expected an address'],
    ['"port"', `"${devKeys.owner}"`, 'server.…: is not a setting'],
  ])('with %s as %s names the fault and no secret', (from, to, expected) => {
    const message = messageOf(() => load(clean.replace(from, () => to)))
    expect(message).toContain(expected)
    expect(message).not.toMatch(/provider-secret|[0-9a-f]{64}/)
  })

  test('that is empty, huge or not UTF-8 is refused', () => {
    expect(() => load('')).toThrow('line 1, column 1: value expected')
    expect(() => load(' '.repeat(2 ** 20 + 1))).toThrow('larger than 1 MiB')
    expect(() => load(Buffer.from(`// é\n${clean}`, 'latin1'))).toThrow('is not UTF-8')
  })

  test('has a current JSON Schema; renew it with scripts/generate-config-schema.ts', () => {
    expect(JSON.parse(readFileSync(packagePath('config.schema.json'), 'utf8'))).toEqual(jsonSchemaOf(configSchema))
  })

  test.each(Object.entries(presets))('of the preset %s is valid once its blanks are filled', (_name, preset) => {
    const text = renderConfig([preset], roles, 'schema.json')
      .replace('// "bridges"', '"bridges"')
      .replace('????', '00ab')
    const blanks = Object.fromEntries(blanksOf(preset).map(({ name }) => [name, rpcUrl]))
    const config = parseConfig(configSchema, { name: 'preset', text }, { ...blanks, ACROSS_API_KEY: 'key' })
    expect(config.chains).toMatchObject([{ id: preset.id, rpcUrls: [rpcUrl], wsUrls: [] }])
    const ajv = new Ajv({ strict: false, validateFormats: false })
    ajv.validate(jsonSchemaOf(configSchema), parse(text))
    expect(ajv.errors).toBeNull()
  })

  test("of an attester can be the guide's small one or a server's", () => {
    const [, small] = /```jsonc\n(.*?)```/s.exec(readFileSync(packagePath('docs/operate/deployment.md'), 'utf8'))
    const idsIn = (text: string) =>
      parseConfig(
        attesterConfigSchema,
        { name: '', text },
        { BASE_RPC_URL: rpcUrl, ARBITRUM_RPC_URL: rpcUrl },
      ).chains.map(({ id }) => id)
    expect([idsIn(small), idsIn(clean)]).toEqual([[8453, 42161], [42161]])
  })
})

describe('.env', () => {
  test.each(['A=b#c', ' export A = b#c  # note\r\n', 'A="b#c" # note', "# note\rA=\rA='b#c'\rA=b#c"])(
    'reads %j',
    (text) => {
      expect([...parseEnvFile(text)]).toEqual([['A', 'b#c']])
    },
  )

  test.each([
    ['A=secret\nA=other', 'Line 2 of .env sets A a second time, to another value.'],
    ['\nsecret', 'Line 2 of .env is not of the form NAME=value.'],
    ['A="secret', 'Line 1 of .env has quotes around A that do not match or are not plain quotes.'],
  ])('refuses %j', (text, expected) => {
    expect(messageOf(() => parseEnvFile(text))).toBe(expected)
  })

  test('is read as Windows saves it, and a misspelt name is caught', async () => {
    folder.write('.env', '\ufeffDATABASE_URL = "from-env.db" \r\n')
    await folder.succeed('projects list')
    expect(readdirSync(folder.cwd)).toContain('from-env.db')
    folder.write('.env', 'BELAY_SENDER_KEY=1')
    expect(await folder.refusal('projects list')).toContain('Did you mean BELAY_SENDER_KEYS?')
    folder.write('.env', '')
  })
})

describe('keys', () => {
  const [first, second] = [newAccount(), newAccount()]

  function senders(variables: Record<string, string>) {
    for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value)
    return loadKeys().senders.map(({ address }) => address.toLowerCase())
  }

  function writeKeystore(kdf: string) {
    const [salt, iv] = [randomBytes(32), randomBytes(16)]
    const [key, params] =
      kdf === 'scrypt'
        ? [scryptSync('open sesame', salt, 32, { N: 8192 }), { n: 8192, r: 8, p: 1 }]
        : [pbkdf2Sync('open sesame', salt, 1000, 32, 'sha256'), { c: 1000, prf: 'hmac-sha256' }]
    const ciphertext = createCipheriv('aes-128-ctr', key.subarray(0, 16), iv).update(toBytes(first.privateKey))
    const crypto = {
      cipher: 'aes-128-ctr',
      cipherparams: { iv: iv.toString('hex') },
      ciphertext: ciphertext.toString('hex'),
      kdf,
      kdfparams: { ...params, dklen: 32, salt: salt.toString('hex') },
      mac: keccak256(Buffer.concat([key.subarray(16), ciphertext])).slice(2),
    }
    folder.write('keystore.json', JSON.stringify({ version: 3, crypto }))
  }

  test('may lack 0x and have any case and spacing', () => {
    const BELAY_SENDER_KEYS = ` ${first.privateKey.slice(2)} , ${second.privateKey.toUpperCase()},`
    expect(senders({ BELAY_SENDER_KEYS })).toEqual([first.address, second.address])
  })

  test.each(['scrypt', 'pbkdf2'])('come from a %s keystore and from a plain file', (kdf) => {
    writeKeystore(kdf)
    folder.write('plain.key', `\ufeff# second\r\n${second.privateKey}\r\n`)
    const BELAY_SENDER_KEYS_FILE = `${pathOf('keystore.json')}, ${pathOf('plain.key')}`
    expect(() => senders({ BELAY_SENDER_KEYS_FILE })).toThrow('Set BELAY_KEYSTORE_PASSWORD')
    expect(() => senders({ BELAY_KEYSTORE_PASSWORD: 'wrong' })).toThrow('does not open')
    expect(senders({ BELAY_KEYSTORE_PASSWORD: 'open sesame' })).toEqual([first.address, second.address])
  })

  test.each([
    [
      { BELAY_SENDER_KEYS: `${first.privateKey},${second.privateKey}0` },
      'BELAY_SENDER_KEYS, entry 2, is not a private key',
    ],
    [{ BELAY_SENDER_KEYS: 'f'.repeat(64) }, 'outside the range'],
    [{ BELAY_SENDER_KEYS: `${first.privateKey} ${first.privateKey}` }, 'the same key twice'],
    [{ BELAY_SENDER_KEYS_FILE: first.privateKey }, 'File 1 in BELAY_SENDER_KEYS_FILE does not exist'],
    [{ BELAY_SENDER_KEYS: first.privateKey, BELAY_SENDER_KEYS_FILE: 'a' }, 'Keep one'],
    [{ BELAY_SENDER_KEYS: first.privateKey, BELAY_REFUND_KEY: first.privateKey }, 'must not be one of'],
  ])('that are wrong are named and not shown (%#)', (variables, expected) => {
    const message = messageOf(() => senders(variables))
    expect(message).toContain(expected)
    expect(message).not.toMatch(/[0-9a-f]{20}/)
  })

  test('that anyone knows pass only on local chains', () => {
    const hardhat = [0, 19].map(
      (addressIndex) => mnemonicToAccount(`${'test '.repeat(11)}junk`, { addressIndex }).address,
    )
    const check =
      (address, ...rpcUrls: string[]) =>
      () =>
        refuseWellKnownKeys([{ id: 10, rpcUrls }], [['the key', address]])
    for (const address of [...hardhat, privateKeyToAddress(devKeys.senders[1]), devAccounts[4].address]) {
      expect(check(address, 'http://localhost:1', 'https://localhost.invalid')).toThrow('Chain 10 is not local')
      expect(check(address, 'http://localhost:1', 'http://127.0.0.1:1', 'http://[::1]:1')).not.toThrow()
    }
    expect(check(first.address, 'https://localhost.invalid')).not.toThrow()
  })

  test('that anyone knows stop `belay serve` before its first request', async () => {
    const requests = vi.fn((_request, response) => response.end())
    const node = createServer(requests).listen(0, '127.0.0.1')
    await once(node, 'listening')
    folder.write('belay.jsonc', clean)
    // This is the server above, under a host that does not count as local.
    const ARBITRUM_RPC_URL = `http://0.0.0.0:${node.address().port}`
    const said = await folder.refusal('serve', { ...devKeysEnv, ARBITRUM_RPC_URL }).finally(() => node.close())
    expect(said).toContain('development key in BELAY_SENDER_KEYS, BELAY_ATTESTER_KEY, BELAY_REFUND_KEY')
    expect(requests).not.toHaveBeenCalled()
  })
})

test('init overwrites nothing, and with --force keeps the old keys', async () => {
  const fresh = newFolder()
  try {
    expect(await fresh.refusal('init arbitrun')).toContain('Did you mean arbitrum?')
    expect(await fresh.refusal('init base sepolia')).toContain('Testnets and real networks')
    fresh.write('.env', 'KEPT=1')
    expect(await fresh.refusal('init')).toContain('Found .env')
    expect(readdirSync(fresh.cwd)).toEqual(['.env'])
    const { movedAside } = await fresh.json('init --force')
    expect(movedAside.map(fresh.read)).toEqual(['KEPT=1'])
  } finally {
    await fresh.remove()
  }
})

describe('a SQLite database', () => {
  async function create(name: string) {
    const db = openSqlite(pathOf(name))
    await createProject(db, { name })
    await db.close()
    return pathOf(name)
  }

  test('from a newer release is refused, as a database and as a backup', async () => {
    const path = await create('newer.db')
    new Sqlite(path).exec("insert into __drizzle_migrations (hash, created_at) values ('', 99999999999999)").close()
    expect(await folder.refusal('projects list', { DATABASE_URL: path })).toContain('written by a newer release')
    expect(() => restoreDatabase(path, pathOf('other.db'))).toThrow('written by a newer release')
  })

  test('is backed up without a write that is in progress, and restored over a damaged one', async () => {
    const path = await create('live.db')
    const writer = new Sqlite(path).exec(
      "update projects set name = 'committed'; begin; update projects set name = 'not yet'",
    )
    backUpDatabase(path, pathOf('copy.db'))
    writer.close()
    expect(() => backUpDatabase(path, pathOf('copy.db'))).toThrow('exists already')
    folder.write('live.db', 'damaged '.repeat(1000))
    expect(() => restoreDatabase(path, pathOf('copy.db'))).toThrow('is not a sound Belay database')
    expect(readFileSync(restoreDatabase(pathOf('copy.db'), path), 'utf8')).toContain('damaged')
    const db = openSqlite(path)
    expect(await listProjects(db).finally(() => db.close())).toMatchObject([{ name: 'committed' }])
  })

  test('that is missing is not made by a command that would then seem to work', async () => {
    for (const command of ['pause', 'backup never.db'])
      expect(await folder.refusal(command, { DATABASE_URL: 'missing.db' })).toContain('There is no database at')
    expect(readdirSync(folder.cwd)).not.toContain('missing.db')
  })
})
