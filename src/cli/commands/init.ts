import { randomBytes } from 'node:crypto'
import { existsSync, mkdirSync, renameSync, writeFileSync } from 'node:fs'
import { dirname, resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import { Command } from 'commander'
import type { Address, Hex } from 'viem'
import { generatePrivateKey, privateKeyToAddress } from 'viem/accounts'
import { type Preset, presets } from '../../config/presets/networks.ts'
import { type Blank, blanksOf, renderConfig } from '../../config/presets/render.ts'
import { lower } from '../../domain/address.ts'
import { treasuryOf } from '../../protocol/deployments.ts'
import { packagePath } from '../../runtime/package-root.ts'
import { chooseChain } from '../arguments.ts'
import { jsonOption, printResult } from '../output.ts'

type Options = { config: string; force?: boolean; json?: boolean }
type NewFile = { path: string; text: string; mode: number }
type ServerKeys = { senders: Hex[]; attester: Hex; refund: Hex }

const defaultConfigFile = 'belay.jsonc'
const ownerKeyFile = 'owner.key'

function choosePresets(names: string[]): Preset[] {
  const words = names.flatMap((name) => name.split(',')).filter((word) => word.trim())
  const chosen = [...new Set(words.map((word) => chooseChain<Preset>(Object.values(presets), word)))]
  if (chosen.length === 0) throw new Error('Name at least one chain.')
  if (new Set(chosen.map((preset) => preset.testnet)).size > 1)
    throw new Error('Testnets and real networks cannot share a config: worthless coins would buy real ones.')
  return chosen
}

function renderEnv(blanks: Blank[], keys: ServerKeys, configPath: string): string {
  return [
    '# Secrets. Keep this file out of version control.',
    ...blanks.map(({ name, meaning }) => `\n# ${meaning}\n${name}=`),
    '\n# These send every transaction, and can spend the treasury.',
    `BELAY_SENDER_KEYS=${keys.senders.join(',')}`,
    `BELAY_ATTESTER_KEY=${keys.attester}`,
    `BELAY_REFUND_KEY=${keys.refund}`,
    '\n# Opens /metrics and the console.',
    `BELAY_ADMIN_TOKEN=${randomBytes(24).toString('hex')}`,
    '\n# Only `belay deploy` and `belay treasury` read the owner key. The server does not need the file.',
    `BELAY_OWNER_KEY_FILE=${ownerKeyFile}`,
    ...(configPath === defaultConfigFile ? [] : [`\nBELAY_CONFIG="${configPath}"`]),
    '',
  ].join('\n')
}

/** Even with `force` an old file is only moved aside, since it may hold the one copy of a key. */
function writeAll(files: NewFile[], force = false): string[] {
  if (new Set(files.map(({ path }) => resolve(path))).size < files.length)
    throw new Error(`The config file cannot be .env or ${ownerKeyFile}.`)
  const existing = files.map(({ path }) => path).filter((path) => existsSync(path))
  if (existing.length > 0 && !force)
    throw new Error(
      `Found ${existing.join(', ')}, so nothing was written. Use another folder, or --force to start anew.`,
    )
  const suffix = `.${Date.now()}.old`
  for (const path of existing) renameSync(path, path + suffix)
  for (const { path, text, mode } of files) {
    mkdirSync(dirname(path), { recursive: true })
    writeFileSync(path, text, { mode, flag: 'wx' })
  }
  return existing.map((path) => path + suffix)
}

function init(names: string[], options: Options): void {
  const chosen = choosePresets(names)
  const blanks = chosen.flatMap(blanksOf)
  const ownerKey = generatePrivateKey()
  const keys = {
    senders: [generatePrivateKey(), generatePrivateKey()],
    attester: generatePrivateKey(),
    refund: generatePrivateKey(),
  }
  const addressOf = (key: Hex): Address => lower(privateKeyToAddress(key))
  const roles = { owner: addressOf(ownerKey), attester: addressOf(keys.attester), refundSigner: addressOf(keys.refund) }
  const [senders, treasury] = [keys.senders.map(addressOf), treasuryOf(roles.owner)]
  const schemaUrl = pathToFileURL(packagePath('config.schema.json')).href
  const files = [
    { path: ownerKeyFile, text: `${ownerKey}\n`, mode: 0o600 },
    { path: '.env', text: renderEnv(blanks, keys, options.config), mode: 0o600 },
    { path: options.config, text: renderConfig(chosen, roles, schemaUrl), mode: 0o644 },
  ]
  const movedAside = writeAll(files, options.force)
  const toSet = blanks.map(({ name }) => name)
  const text = [
    ...movedAside.map((path) => `Kept the old file as ${path}`),
    `Wrote ${options.config}, .env and ${ownerKeyFile}. Back up the last two: they hold the only copy of your keys.`,
    `\n  Owner     ${roles.owner}`,
    ...senders.map((sender) => `  Sender    ${sender}`),
    `  Treasury  ${treasury}`,
    '\nNext',
    `  1. Fill in ${toSet.join(', ')} in .env.`,
    '  2. Send gas to the owner and the senders on each chain. `belay deploy --dry-run` says what the owner needs.',
    '  3. Run `belay deploy`, send inventory to the treasury, and run `belay doctor`.',
  ]
  const result = { files: files.map(({ path }) => path), movedAside, ...roles, senders, treasury, toSet }
  printResult(options, result, text.join('\n'))
}

export const initCommand = new Command('init')
  .description(`Write a commented config for the chosen chains, and new keys to .env and ${ownerKeyFile}`)
  .argument('[chains...]', `any of ${Object.keys(presets).join(', ')}`, ['base', 'arbitrum', 'optimism'])
  .option('-c, --config <file>', 'the config file to write', defaultConfigFile)
  .option('--force', 'move existing files aside')
  .addOption(jsonOption())
  .action(init)
