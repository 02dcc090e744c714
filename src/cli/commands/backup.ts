import { statSync } from 'node:fs'
import { Command } from 'commander'
import { backUpDatabase, restoreDatabase } from '../../store/backup.ts'
import { sqlitePathOf } from '../../store/open.ts'
import { databaseUrl } from '../environment.ts'
import { jsonOption, printResult } from '../output.ts'

function sqlitePath(): string {
  const path = sqlitePathOf(databaseUrl())
  if (path === undefined) throw new Error('DATABASE_URL names PostgreSQL. Use pg_dump and pg_restore.')
  return path
}

export const backupCommand = new Command('backup')
  .description('Take a consistent copy of the SQLite database, also while the server runs')
  .argument('<file>', 'a new file')
  .addOption(jsonOption())
  .action((file: string, options: { json?: boolean }) => {
    backUpDatabase(sqlitePath(), file)
    const { size } = statSync(file)
    printResult(options, { file, bytes: size }, `Wrote ${file} (${size} bytes).`)
  })

export const restoreCommand = new Command('restore')
  .description('Put a backup in place of the SQLite database, which is kept under another name')
  .argument('<file>', 'a file from `belay backup`')
  .addOption(jsonOption())
  .action((file: string, options: { json?: boolean }) => {
    const kept = restoreDatabase(file, sqlitePath())
    const lines = [
      `Restored ${file}.${kept ? ` The old database is ${kept}.` : ''}`,
      'Next, run `belay recover` to collect what happened after the backup, then `belay serve` and `belay audit`.',
    ]
    printResult(options, { file, kept: kept ?? null, next: 'belay recover' }, lines.join('\n'))
  })
