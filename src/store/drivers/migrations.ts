import { readMigrationFiles } from 'drizzle-orm/migrator'
import { packagePath } from '../../runtime/package-root.ts'

export function migrationsFolder(dialect: 'sqlite' | 'postgres'): string {
  return packagePath('drizzle', dialect)
}

/** Drizzle would skip its migrations in silence, and this release would then misread the newer tables. */
export function refuseNewerDatabase(dialect: 'sqlite' | 'postgres', newestApplied: number): void {
  const known = readMigrationFiles({ migrationsFolder: migrationsFolder(dialect) })
  if (known.every((migration) => migration.folderMillis < newestApplied))
    throw new Error('This database was written by a newer release of Belay. Upgrade Belay, or restore an older backup.')
}
