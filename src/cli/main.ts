#!/usr/bin/env node
import { readFileSync } from 'node:fs'
import { setFlagsFromString } from 'node:v8'
import { Command } from 'commander'
import { describeFailure } from '../domain/failure.ts'
import { packagePath } from '../runtime/package-root.ts'
import { loadEnvFile } from './environment.ts'

// On a large machine V8 lets the heap grow to four times what is live before it collects.
setFlagsFromString('--heap-growing-percent=40')

/** Only the command that runs is loaded, which keeps help quick and the server small. */
const commands: [name: string, summary: string, load: () => Promise<Command>][] = [
  ['dev', 'Run three local chains and a server on them', async () => (await import('./commands/dev.ts')).devCommand],
  ['init', 'Write a config file and new keys', async () => (await import('./commands/init.ts')).initCommand],
  ['deploy', 'Put the contracts on each chain', async () => (await import('./commands/deploy.ts')).deployCommand],
  ['doctor', 'Check the whole set-up', async () => (await import('./commands/doctor.ts')).doctorCommand],
  ['serve', 'Run the server', async () => (await import('./commands/serve.ts')).serveCommand],
  ['attester', 'Run an independent attester', async () => (await import('./commands/attester.ts')).attesterCommand],
  ['projects', 'Manage projects', async () => (await import('./commands/projects.ts')).projectsCommand],
  ['keys', 'Manage API keys', async () => (await import('./commands/keys.ts')).keysCommand],
  ['policies', 'Manage paymaster policies', async () => (await import('./commands/policies.ts')).policiesCommand],
  ['intents', 'List, show and refund intents', async () => (await import('./commands/intents.ts')).intentsCommand],
  ['treasury', 'Manage funds and sender keys', async () => (await import('./commands/treasury.ts')).treasuryCommand],
  ['rebalance', 'Move inventory', async () => (await import('./commands/rebalance.ts')).rebalanceCommand],
  ['audit', 'Compare the records with the chains', async () => (await import('./commands/audit.ts')).auditCommand],
  ['report', 'Show the books for a period', async () => (await import('./commands/report.ts')).reportCommand],
  ['pause', 'Stop new quotes', async () => (await import('./commands/pause.ts')).pauseCommand],
  ['resume', 'Give quotes again', async () => (await import('./commands/pause.ts')).resumeCommand],
  ['backup', 'Copy a live SQLite database', async () => (await import('./commands/backup.ts')).backupCommand],
  ['restore', 'Put a backup in place', async () => (await import('./commands/backup.ts')).restoreCommand],
  ['recover', 'Collect what a restore forgot', async () => (await import('./commands/recover.ts')).recoverCommand],
]

async function main(args: string[]): Promise<void> {
  const { version } = JSON.parse(readFileSync(packagePath('package.json'), 'utf8'))
  const program = new Command('belay').description('A crosschain intent orchestrator that you run yourself')
  const wanted = args[0] === 'help' ? args[1] : args[0]
  for (const [name, summary, load] of commands) {
    const command = name === wanted ? await load() : new Command(name)
    program.addCommand(command.summary(summary))
  }
  const needsSettings = commands.some(([name]) => name === args[0]) && args[0] !== 'dev' && args[0] !== 'init'
  if (needsSettings && !args.includes('--help') && !args.includes('-h')) loadEnvFile()
  await program.version(version).enablePositionalOptions().parseAsync(args, { from: 'user' })
}

try {
  await main(process.argv.slice(2))
} catch (error) {
  console.error(`belay: ${describeFailure(error)}`)
  process.exitCode = 1
}
