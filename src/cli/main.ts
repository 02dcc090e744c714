#!/usr/bin/env node
import { Command } from 'commander'
import { attesterCommand } from './commands/attester.ts'
import { auditCommand } from './commands/audit.ts'
import { devCommand } from './commands/dev.ts'
import { policiesCommand } from './commands/policies.ts'
import { rebalanceCommand } from './commands/rebalance.ts'
import { serveCommand } from './commands/serve.ts'

const program = new Command('belay').description('A crosschain intent orchestrator that you run yourself')
for (const command of [devCommand, serveCommand, attesterCommand, auditCommand, policiesCommand, rebalanceCommand])
  program.addCommand(command)

try {
  await program.parseAsync()
} catch (error) {
  console.error(`belay: ${(error as Error).message}`)
  process.exitCode = 1
}
