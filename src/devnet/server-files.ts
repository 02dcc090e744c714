import { randomBytes } from 'node:crypto'
import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { isDeepStrictEqual } from 'node:util'
import { applyEdits, findNodeAtLocation, getNodeValue, type JSONPath, modify, parseTree } from 'jsonc-parser'
import { formatPath } from '../domain/text.ts'
import type { ConfigInput } from '../layers/config.ts'
import { devKeys } from './keys.ts'

const [configFile, envFile] = ['belay.jsonc', '.env']

/** The config as last generated. What differs from it in `belay.jsonc` is the operator's edit. */
const generatedFile = '.generated-config.json'

/** Another folder's files may hold real keys, and would point `belay serve` at real chains. */
export function refuseForeignFiles(folder: string): void {
  const found = [configFile, envFile].filter((name) => existsSync(join(folder, name)))
  if (found.length > 0 && !existsSync(join(folder, generatedFile)))
    throw new Error(`${folder} holds ${found.join(' and ')}, which \`belay dev\` did not write. Choose another folder.`)
}

function renderEnv(): string {
  const variables = {
    BELAY_SENDER_KEYS: devKeys.senders.join(','),
    BELAY_ATTESTER_KEY: devKeys.attester,
    BELAY_REFUND_KEY: devKeys.refund,
    BELAY_OWNER_KEY: devKeys.owner,
    BELAY_ADMIN_TOKEN: randomBytes(24).toString('hex'),
  }
  return Object.entries(variables)
    .map(([name, value]) => `${name}=${value}\n`)
    .join('')
}

type Change = { path: JSONPath; before: unknown; after: unknown }

function isSection(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

function differences(path: JSONPath, before: unknown, after: unknown): Change[] {
  if (isDeepStrictEqual(before, after)) return []
  const old = before ?? {}
  // A section that is no longer generated goes whole, and leaves no empty braces.
  if (!isSection(old) || !isSection(after)) return [{ path, before, after }]
  return Object.keys({ ...old, ...after }).flatMap((key) => differences([...path, key], old[key], after[key]))
}

/** The settings that this start's flags and ports changed, at their paths in the operator's file. */
function changesSince(before: ConfigInput, after: ConfigInput, writtenIds: unknown[]): Change[] {
  const ofChains = after.chains.flatMap((chain) => {
    const [old, index] = [before.chains.find(({ id }) => id === chain.id), writtenIds.indexOf(chain.id)]
    return index < 0 ? [] : differences(['chains', index], old, chain)
  })
  return [...differences([], { ...before, chains: [] }, { ...after, chains: [] }), ...ofChains]
}

/** Updates what the operator left as it was generated, and names the rest. Comments and other edits stay. */
function updateConfig(written: string, before: ConfigInput, after: ConfigInput): { text: string; notes: string[] } {
  const root = parseTree(written)
  const valueAt = (path: JSONPath): unknown => {
    const node = root && findNodeAtLocation(root, path)
    // Cloned, as the parser's objects have no prototype and would equal no generated one.
    return node && structuredClone(getNodeValue(node))
  }
  const chains = valueAt(['chains'])
  if (!Array.isArray(chains))
    return { text: written, notes: [`${configFile} lists no chains, and was left alone. Remove it to get a new one.`] }
  const ids = chains.map((chain) => chain?.id)
  const notes: string[] = []
  let text = written
  for (const change of changesSince(before, after, ids)) {
    const current = valueAt(change.path)
    if (isDeepStrictEqual(current, change.before)) text = applyEdits(text, modify(text, change.path, change.after, {}))
    else if (!isDeepStrictEqual(current, change.after))
      notes.push(
        `Kept your ${formatPath(change.path)} in ${configFile}. The devnet's is now ${JSON.stringify(change.after) ?? 'the default'}.`,
      )
  }
  return { text, notes }
}

/** Writes what `belay serve` needs into a devnet's folder. Returns what the operator should be told of their edits. */
export function writeServerFiles(folder: string, config: ConfigInput): string[] {
  const at = (name: string): string => join(folder, name)
  const read = (name: string): string => readFileSync(at(name), 'utf8')
  const generated = `${JSON.stringify(config, null, 2)}\n`
  const { text, notes } = existsSync(at(configFile))
    ? updateConfig(read(configFile), JSON.parse(read(generatedFile)), config)
    : { text: generated, notes: [] }
  writeFileSync(at(generatedFile), generated)
  writeFileSync(at(configFile), text)
  if (!existsSync(at(envFile))) writeFileSync(at(envFile), renderEnv(), { mode: 0o600 })
  return notes
}
