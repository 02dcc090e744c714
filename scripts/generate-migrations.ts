// Writes a migration for each database from the changes in src/store/tables: npm run db:generate -- <name>
import { execFileSync } from 'node:child_process'

const name = process.argv[2]
if (!name) throw new Error('Name the migration: npm run db:generate -- <name>')

for (const [folder, dialect] of [
  ['sqlite', 'sqlite'],
  ['postgres', 'postgresql'],
]) {
  const flags = [
    `--dialect=${dialect}`,
    `--schema=drizzle/${folder}.schema.cjs`,
    `--out=drizzle/${folder}`,
    `--name=${name}`,
  ]
  execFileSync(process.execPath, ['node_modules/drizzle-kit/bin.cjs', 'generate', ...flags], { stdio: 'inherit' })
}
