import { Command } from 'commander'
import type { Address } from 'viem'
import { usdFromNumber, usdToNumber } from '../../domain/money.ts'
import type { Project } from '../../domain/project.ts'
import { createProject, listProjects, type ProjectSettings, updateProject } from '../../store/projects.ts'
import { addressArgument, numberWithin, shortText } from '../arguments.ts'
import { requireProject } from '../find-project.ts'
import { jsonOption, printResult, table } from '../output.ts'
import { withDatabase } from '../session.ts'

type Options = { json?: boolean; sponsorBudget?: number; payoutAddress?: Address }

function toRow(project: Project): Record<string, unknown> {
  return {
    id: project.id,
    name: project.name,
    sponsorBudgetUsd: usdToNumber(project.sponsorBudget),
    appFeesPendingUsd: usdToNumber(project.appFeesPending),
    appFeesWithdrawableUsd: usdToNumber(project.appFeesWithdrawable),
    payoutAddress: project.payoutAddress ?? null,
  }
}

function settingsOf({ sponsorBudget, payoutAddress }: Options): ProjectSettings {
  return { sponsorBudget: sponsorBudget === undefined ? undefined : usdFromNumber(sponsorBudget), payoutAddress }
}

async function create(name: string, options: Options): Promise<void> {
  const row = toRow(await withDatabase((db) => createProject(db, { name, ...settingsOf(options) })))
  printResult(options, row, table([row]))
}

async function update(name: string, options: Options): Promise<void> {
  if (options.sponsorBudget === undefined && !options.payoutAddress)
    throw new Error('Give --sponsor-budget or --payout-address.')
  const project = await withDatabase(async (db) => {
    const before = await requireProject(db, name)
    return (await updateProject(db, before.id, settingsOf(options))) ?? before
  })
  printResult(options, toRow(project), table([toRow(project)]))
}

async function list(options: Options): Promise<void> {
  const rows = (await withDatabase(listProjects)).map(toRow)
  printResult(options, rows, table(rows))
}

function withSettings(command: Command): Command {
  return command
    .option('--sponsor-budget <usd>', "set what is left for paying its users' fees", numberWithin(0, 1e9, false))
    .option('--payout-address <address>', 'where its app fees are paid', addressArgument)
    .addOption(jsonOption())
}

export const projectsCommand = new Command('projects').description('Manage projects, which own API keys and intents')
withSettings(projectsCommand.command('create').description('Create a project'))
  .argument('<name>', 'a name of its own', shortText)
  .action(create)
withSettings(projectsCommand.command('update').description("Change a project's settings"))
  .argument('<project>', 'a name or an id')
  .action(update)
projectsCommand.command('list').description('List the projects').addOption(jsonOption()).action(list)
