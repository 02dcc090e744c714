import { Command } from 'commander'
import { jsonOption, printable, printResult } from '../output.ts'
import { configOption, withCore } from '../session.ts'
import { pastTime } from '../times.ts'
import { runAudit } from '../wiring/audit.ts'

async function audit(options: { config: string; since?: number; json?: boolean }): Promise<void> {
  const findings = await withCore(options, (core) => runAudit(core, { sinceMs: options.since }))
  const lines = findings.map(({ subject, problem }) => printable(`${subject}: ${problem}`))
  const summary = findings.length === 0 ? 'The database and the chains agree.' : `Differences: ${findings.length}`
  printResult(options, { ok: findings.length === 0, findings }, [...lines, summary].join('\n'))
  if (findings.some(({ subject }) => subject.startsWith('treasury on chain')) && !options.json)
    console.error('If the database was restored or lost, these may be its forgotten work: run `belay recover`.')
  if (findings.length > 0) process.exitCode = 1
}

export const auditCommand = new Command('audit')
  .description('Reconcile the database with the chains, and name each difference')
  .addOption(configOption())
  .option('--since <when>', 'leave out older blocks and finished intents: an age (24h, 7d) or a date', pastTime)
  .addOption(jsonOption())
  .action(audit)
