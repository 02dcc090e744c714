import { Command, InvalidArgumentError } from 'commander'
import { jsonOption, printable, printResult } from '../output.ts'
import { configOption, withCore } from '../session.ts'
import { runAudit } from '../wiring/audit.ts'

const unitMs: Record<string, number> = { m: 60_000, h: 3_600_000, d: 86_400_000 }

function parseSince(given: string): number {
  const text = given.trim()
  const [, count, unit = ''] = /^(\d+) ?([mhd])$/i.exec(text) ?? []
  const date = /^\d{4}-\d\d-\d\d/.test(text) ? Date.parse(text) : Number.NaN
  const since = count ? Date.now() - Number(count) * (unitMs[unit.toLowerCase()] ?? 0) : date
  if (!(since <= Date.now())) throw new InvalidArgumentError('Give an age such as 30m, 24h or 7d, or a past ISO date.')
  return Math.max(0, since)
}

async function audit(options: { config: string; since?: number; json?: boolean }): Promise<void> {
  const findings = await withCore(options, (core) => runAudit(core, { sinceMs: options.since }))
  const lines = findings.map(({ subject, problem }) => printable(`${subject}: ${problem}`))
  const summary = findings.length === 0 ? 'The database and the chains agree.' : `Differences: ${findings.length}`
  printResult(options, { ok: findings.length === 0, findings }, [...lines, summary].join('\n'))
  if (findings.length > 0) process.exitCode = 1
}

export const auditCommand = new Command('audit')
  .description('Reconcile the database with the chains, and name each difference')
  .addOption(configOption())
  .option('--since <when>', 'leave out older blocks and finished intents: an age (24h, 7d) or a date', parseSince)
  .addOption(jsonOption())
  .action(audit)
