import { Command } from 'commander'
import { type Address, formatUnits } from 'viem'
import { describeRevert } from '../../chain/evm/revert.ts'
import { type Intent, type IntentStatus, intentStatuses, ownerOf } from '../../domain/intent.ts'
import { usdToNumber } from '../../domain/money.ts'
import { type PricedAmount, recipientOf, totalFees } from '../../domain/route.ts'
import { timelineOf } from '../../domain/timeline.ts'
import { giveUpIntent } from '../../layers/inventory/settler/give-up.ts'
import { actionsOf } from '../../store/actions.ts'
import { listIntents } from '../../store/intent-pages.ts'
import { findIntent, intentHistory } from '../../store/intents.ts'
import { addressArgument, numberWithin, someOf } from '../arguments.ts'
import { requireProject } from '../find-project.ts'
import { jsonOption, printable, printResult, table } from '../output.ts'
import { withExistingDatabase } from '../session.ts'

type Options = { json?: boolean }
type Filters = { project?: string; status?: IntentStatus[]; account?: Address; limit: number; cursor?: number }

function intentId(text: string): string {
  if (!/^(\d{1,78}|0x[0-9a-f]{1,64})$/i.test(text.trim())) throw new Error("An intent's id is a number.")
  return BigInt(text.trim()).toString()
}

function iso(ms: number): string {
  return new Date(ms).toISOString()
}

function amounts(list: PricedAmount[]): string {
  return list
    .map((entry) => `${formatUnits(entry.amount, entry.decimals)} ${entry.symbol} on ${entry.chainId}`)
    .join(', ')
}

function summaryOf({ id, route, progress, createdAt }: Intent): Record<string, unknown> {
  return {
    id,
    status: progress.status,
    createdAt: iso(createdAt),
    layer: route.layer,
    account: route.account.address,
    pays: amounts(route.cost.inputs),
    gets: amounts(route.cost.outputs),
  }
}

async function list(options: Options & Filters): Promise<void> {
  const { intents, nextCursor } = await withExistingDatabase(async (db) => {
    const project = options.project === undefined ? undefined : await requireProject(db, options.project)
    const filter = { projectId: project?.id, statuses: options.status, party: options.account }
    const onUnreadable = (id: string): void => console.error(`Intent ${id} is left out, as its row cannot be read.`)
    return listIntents(db, filter, { ...options, onUnreadable })
  })
  const rows = intents.map(summaryOf)
  const more = nextCursor === undefined ? '' : `\nFor older ones, add --cursor ${nextCursor}`
  printResult(options, { intents: rows, nextCursor: nextCursor ?? null }, table(rows) + more)
}

async function show(id: string, options: Options): Promise<void> {
  const [intent, history, statuses] = await withExistingDatabase((db) =>
    Promise.all([findIntent(db, id), intentHistory(db, id), actionsOf(db, ownerOf(id))]),
  )
  if (!intent) throw new Error('There is no intent with that id.')
  const { route, progress } = intent
  const facts = {
    ...summaryOf(intent),
    projectId: route.projectId,
    recipient: recipientOf(route),
    feesUsd: usdToNumber(totalFees(route.cost.fees)),
    fillDeadline: iso(Number(route.target.fillExpiry) * 1000),
    failureReason: progress.failureReason,
  }
  const timeline = timelineOf(history, route.destination.chainId).map(({ at, event, chainId, txHash, detail }) => ({
    at: iso(at),
    event,
    chainId,
    txHash,
    detail,
  }))
  const actions = statuses.map(({ name, chainId, state, outcome }) => ({
    name,
    chainId,
    state,
    result: outcome && (outcome.ok ? 'succeeded' : `failed: ${describeRevert(outcome.reason)}`),
  }))
  const lines = Object.entries(facts).flatMap(([name, value]) =>
    value === undefined ? [] : name.padEnd(15) + printable(value),
  )
  const text = [...lines, '\nTimeline', table(timeline), '\nActions', table(actions)].join('\n')
  printResult(options, { ...facts, timeline, actions }, text)
}

async function refund(id: string, options: Options): Promise<void> {
  await withExistingDatabase((db) => giveUpIntent(db, id))
  const text = 'It will not be filled. A running worker returns the funds; `belay intents show` tells when it has.'
  printResult(options, { id, awaitingRefund: true }, text)
}

export const intentsCommand = new Command('intents').description('Look into intents')

intentsCommand
  .command('list')
  .description('List intents, newest first')
  .option('--project <project>', 'a name or an id')
  .option('--status <list>', `some of ${intentStatuses.join(',')}`, someOf(intentStatuses))
  .option('--account <address>', 'the payer or the recipient', addressArgument)
  .option('--limit <number>', 'how many', numberWithin(1, 1000, true), 20)
  .option('--cursor <number>', 'go on from an earlier page', numberWithin(0, Number.MAX_SAFE_INTEGER, true))
  .addOption(jsonOption())
  .action(list)

intentsCommand
  .command('show')
  .description('Show an intent with its timeline and its actions')
  .argument('<id>', "the intent's id", intentId)
  .addOption(jsonOption())
  .action(show)

intentsCommand
  .command('refund')
  .description('Give up a pending intent and return its funds, unless its fill may still land')
  .argument('<id>', "the intent's id", intentId)
  .addOption(jsonOption())
  .action(refund)
