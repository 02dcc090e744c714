import { Command, InvalidArgumentError, Option } from 'commander'
import type { Address } from 'viem'
import { parseChainId } from '../../domain/chain-id.ts'
import type { Policy, PolicyRules } from '../../domain/wallet.ts'
import { createPolicy, findPolicy, listPolicies, updatePolicy } from '../../store/wallet/policies.ts'
import { addressArgument, numberWithin, shortText } from '../arguments.ts'
import { requireProject } from '../find-project.ts'
import { jsonOption, printResult, table } from '../output.ts'
import { withDatabase } from '../session.ts'

/** Commander cannot carry null as an option's value. */
const unlimited = 'any'
type Limit<Value> = Value | typeof unlimited

type Options = {
  json?: boolean
  name?: string
  total?: number
  perOperation?: Limit<number>
  perSender?: Limit<number>
  chains?: Limit<number[]>
  contracts?: Limit<Address[]>
  state?: 'on' | 'off'
}

function micros(text: string): number {
  return Math.round(numberWithin(0, 1e9, false)(text) * 1e6)
}

function chainIdArgument(text: string): number {
  const id = parseChainId(text)
  if (id === undefined) throw new InvalidArgumentError('Expected chain ids, such as 8453,42161.')
  return id
}

function listOf<Item>(parse: (text: string) => Item): (text: string) => Item[] {
  return (text) => [...new Set((text.match(/[^\s,]+/g) ?? ['']).map(parse))]
}

function limit<Value>(parse: (text: string) => Value): (text: string) => Limit<Value> {
  return (text) => (text.trim().toLowerCase() === unlimited ? unlimited : parse(text))
}

function rulesOf(options: Options): Partial<PolicyRules> {
  const stored = <Value>(value: Limit<Value>): Value | null => (value === unlimited ? null : (value as Value))
  return {
    name: options.name,
    active: options.state && options.state === 'on',
    totalMicros: options.total,
    perOperationMicros: stored(options.perOperation),
    perSenderMicros: stored(options.perSender),
    chainIds: stored(options.chains),
    contracts: stored(options.contracts),
  }
}

function toRow(policy: Policy): Record<string, unknown> {
  const usd = (value: number | null): number | null => (value === null ? null : value / 1e6)
  return {
    id: policy.id,
    projectId: policy.projectId,
    name: policy.name,
    state: policy.active ? 'on' : 'off',
    totalUsd: usd(policy.totalMicros),
    spentUsd: usd(policy.spentMicros),
    heldUsd: usd(policy.heldMicros),
    perOperationUsd: usd(policy.perOperationMicros),
    perSenderUsd: usd(policy.perSenderMicros),
    chains: policy.chainIds,
    contracts: policy.contracts,
  }
}

function printPolicy(options: Options, policy: Policy | undefined): void {
  if (!policy) throw new Error('There is no policy with this id. `belay policies list` shows them.')
  const row = toRow(policy)
  printResult(options, row, table(Object.entries(row).map(([field, value]) => ({ field, value: value ?? unlimited }))))
}

async function create(project: string, options: Options & { name: string; total: number }): Promise<void> {
  const policy = await withDatabase(async (db) => {
    const { id: projectId } = await requireProject(db, project)
    return createPolicy(db, { ...rulesOf(options), projectId, name: options.name, totalMicros: options.total })
  })
  printPolicy(options, policy)
}

async function list(project: string | undefined, options: Options): Promise<void> {
  const policies = await withDatabase(async (db) =>
    listPolicies(db, project === undefined ? undefined : (await requireProject(db, project)).id),
  )
  const rows = policies.map(toRow)
  const brief = rows.map(({ id, name, state, totalUsd, spentUsd, heldUsd }) => ({
    id,
    name,
    state,
    totalUsd,
    spentUsd,
    heldUsd,
  }))
  printResult(options, rows, table(brief))
}

async function show(id: string, options: Options): Promise<void> {
  printPolicy(options, await withDatabase((db) => findPolicy(db, id)))
}

async function update(id: string, options: Options): Promise<void> {
  const rules = rulesOf(options)
  if (Object.values(rules).every((value) => value === undefined)) throw new Error('Give at least one rule to change.')
  printPolicy(options, await withDatabase((db) => updatePolicy(db, id, rules)))
}

function withRules(command: Command, isNew: boolean): Command {
  const total = new Option('--total <usd>', 'the most that the policy pays in all').argParser(micros)
  return command
    .addOption(total.makeOptionMandatory(isNew))
    .option('--name <name>', 'a label', shortText, isNew ? 'default' : undefined)
    .option('--per-operation <usd>', `the most for one operation, or "${unlimited}"`, limit(micros))
    .option('--per-sender <usd>', `the most for one account in all, or "${unlimited}"`, limit(micros))
    .option('--chains <ids>', `the allowed chains, or "${unlimited}"`, limit(listOf(chainIdArgument)))
    .option('--contracts <addresses>', `what calls may go to, or "${unlimited}"`, limit(listOf(addressArgument)))
    .addOption(new Option('--state <state>', 'whether it sponsors new operations').choices(['on', 'off']))
    .addOption(jsonOption())
}

function policyId(text: string): string {
  return text.trim().toLowerCase()
}

export const policiesCommand = new Command('policies').description('Manage the policies under which gas is sponsored')
withRules(policiesCommand.command('create').description('Create a policy'), true)
  .argument('<project>', 'a name or an id')
  .action(create)
withRules(policiesCommand.command('update').description("Change a policy's rules"), false)
  .argument('<id>', "the policy's id", policyId)
  .action(update)
policiesCommand
  .command('show')
  .description('Show a policy and what it has spent')
  .argument('<id>', "the policy's id", policyId)
  .addOption(jsonOption())
  .action(show)
policiesCommand
  .command('list')
  .description('List the policies')
  .argument('[project]', 'a name or an id')
  .addOption(jsonOption())
  .action(list)
