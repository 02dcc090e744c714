import { Command } from 'commander'
import { type Scope, scopes } from '../../domain/project.ts'
import { type ApiKey, createApiKey, listApiKeys, revokeApiKey } from '../../store/api-keys.ts'
import { shortText, someOf } from '../arguments.ts'
import { requireProject } from '../find-project.ts'
import { jsonOption, printResult, table } from '../output.ts'
import { withDatabase } from '../session.ts'

type Options = { json?: boolean }

function toRow({ createdAt, revokedAt, ...key }: ApiKey): Record<string, unknown> {
  const revoked = revokedAt === null ? null : new Date(revokedAt).toISOString()
  return { ...key, createdAt: new Date(createdAt).toISOString(), revokedAt: revoked }
}

async function create(options: Options & { project: string; label?: string; scopes?: Scope[] }): Promise<void> {
  const { secret, ...key } = await withDatabase(async (db) => {
    const { id: projectId } = await requireProject(db, options.project)
    return createApiKey(db, { projectId, label: options.label, scopes: options.scopes })
  })
  const text = `Created ${key.id}, which may ${key.scopes.join(' and ')}. This is the only time that it is shown:\n${secret}`
  printResult(options, { ...toRow(key), secret }, text)
}

async function list(options: Options & { project?: string }): Promise<void> {
  const keys = await withDatabase(async (db) =>
    listApiKeys(db, options.project === undefined ? undefined : (await requireProject(db, options.project)).id),
  )
  printResult(options, keys.map(toRow), table(keys.map(toRow)))
}

async function revoke(id: string, options: Options): Promise<void> {
  // The text is not repeated, as it may be the key itself.
  if (!(await withDatabase((db) => revokeApiKey(db, id.trim()))))
    throw new Error('No key has that id. Ids start with key_, and `belay keys list` shows them.')
  printResult(options, { id: id.trim(), revoked: true }, `Revoked ${id.trim()}. Servers refuse it within a second.`)
}

export const keysCommand = new Command('keys').description('Manage API keys')

keysCommand
  .command('create')
  .description('Create a key and show it, once')
  .requiredOption('--project <project>', 'a name or an id')
  .option('--label <text>', 'a note on who has it', shortText)
  .option('--scopes <list>', `some of ${scopes.join(',')} (default: all)`, someOf(scopes))
  .addOption(jsonOption())
  .action(create)

keysCommand
  .command('list')
  .description('List the keys, without their secrets')
  .option('--project <project>', 'only those of this project')
  .addOption(jsonOption())
  .action(list)

keysCommand
  .command('revoke')
  .description('Revoke a key for good')
  .argument('<id>', "the key's id")
  .addOption(jsonOption())
  .action(revoke)
