import { Command, Option } from 'commander'
import { createLogger } from '../../runtime/log.ts'
import { assetColumns, detailColumns } from '../../treasury/books/totals.ts'
import { csv } from '../csv.ts'
import { jsonOption, printable, printResult, table } from '../output.ts'
import { configOption, withExistingDatabase } from '../session.ts'
import { loadConfig } from '../settings.ts'
import { anyTime, pastTime } from '../times.ts'
import { readReport } from '../wiring/books.ts'
import { closeChains, createChains } from '../wiring/core.ts'

type Options = { config: string; since?: number; until?: number; detail?: boolean; json?: boolean; csv?: boolean }

async function report(options: Options): Promise<void> {
  const { since: sinceMs, until: untilMs } = options
  if (sinceMs !== undefined && untilMs !== undefined && untilMs <= sinceMs)
    throw new Error('--until must be later than --since.')
  // A chain that is down has its stored books reported, so none is asked for its id up front.
  const chains = createChains(loadConfig(options.config), createLogger('silent'))
  const result = await withExistingDatabase((db) => readReport({ db, chains }, { sinceMs, untilMs })).finally(() =>
    closeChains(chains),
  )
  const { assets, details, notes } = result
  const asCsv = (): string => (options.detail ? csv(detailColumns, details) : csv(assetColumns, assets))
  printResult(options, result, options.csv ? asCsv() : table(options.detail ? details : assets))
  if (!options.json) for (const note of notes) console.error(printable(note))
  if (!result.complete) process.exitCode = 1
}

export const reportCommand = new Command('report')
  .description("Show by asset what came into the treasury and went out, and the period's gas, fees and losses")
  .addOption(configOption())
  .option('--since <when>', 'the start of the period: an age (24h, 7d) or a date', pastTime)
  .option('--until <when>', 'the end of the period, which is not part of it', anyTime)
  .option('--detail', 'give a row for each chain, token and kind of entry')
  .addOption(jsonOption())
  .addOption(new Option('--csv', 'print CSV').conflicts('json'))
  .action(report)
