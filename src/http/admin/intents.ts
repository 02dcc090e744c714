import { formatUnits } from 'viem'
import { z } from 'zod'
import { describeRevert } from '../../chain/evm/revert.ts'
import type { Amount, IntentDetail, IntentRow, Page } from '../../console/wire.ts'
import type { ActionStatus } from '../../domain/action.ts'
import { evmChainId } from '../../domain/chain-id.ts'
import { BelayError } from '../../domain/errors.ts'
import { intentStatuses, ownerOf } from '../../domain/intent.ts'
import { usdToNumber } from '../../domain/money.ts'
import { feeKinds, type PricedAmount } from '../../domain/route.ts'
import { timelineOf } from '../../domain/timeline.ts'
import { actionsOf } from '../../store/actions.ts'
import { type FoundIntent, searchIntents } from '../../store/console/search.ts'
import { intentHistory } from '../../store/intents.ts'
import { readTerm, searchTerm } from './search-term.ts'
import { type AdminDeps, type AdminOperation, choice, cursor, operation, pageSize, projectNames } from './shared.ts'

const listQuery = z.object({ q: searchTerm, status: choice(intentStatuses), before: cursor })

function showAmount({ chainId, symbol, amount, decimals }: PricedAmount): Amount {
  return { chainId: evmChainId(chainId), symbol, amount: formatUnits(amount, decimals) }
}

function showRow(intent: FoundIntent, nameOf: (projectId: string) => string): IntentRow {
  const { id, status, layer, account, recipient, destinationChainId, createdAt, filledAt, route } = intent
  return {
    ...{ id, status, layer, account, recipient, createdAt },
    destinationChainId: evmChainId(destinationChainId),
    project: nameOf(intent.projectId),
    inputs: route.cost.inputs.map(showAmount),
    outputs: route.cost.outputs.map(showAmount),
    valueUsd: intent.valueMicros / 1e6,
    fillMs: filledAt === null ? undefined : filledAt - createdAt,
  }
}

function showAction(action: ActionStatus): IntentDetail['transactions'][number] {
  const { name, state, outcome } = action
  const chainId = evmChainId(action.chainId)
  if (!outcome) return { name, chainId, state }
  const { txHash, blockNumber, gasUsed, ok, reason } = outcome
  const revertReason = ok ? undefined : describeRevert(reason)
  return { name, chainId, state, txHash, blockNumber, gasUsed: Number(gasUsed), revertReason }
}

async function listIntentRows({ db }: AdminDeps, query: z.output<typeof listQuery>): Promise<Page<IntentRow>> {
  const { q, status, before } = query
  const { intents, next } = await searchIntents(db, { term: q, status, before, limit: pageSize })
  const nameOf = await projectNames(db)
  return { items: intents.map((intent) => showRow(intent, nameOf)), next }
}

export async function showIntent({ db }: AdminDeps, id: string): Promise<IntentDetail> {
  const term = readTerm(id)
  const [intent] = term && 'id' in term ? (await searchIntents(db, { term, limit: 1 })).intents : []
  if (!intent) throw new BelayError('not-found', 'There is no intent with this id.')
  const { route, progress } = intent
  const history = (await intentHistory(db, intent.id)).filter(({ version }) => version <= intent.version)
  const { fees, marginUsd } = route.cost
  return {
    ...showRow(intent, await projectNames(db)),
    failureReason: progress.failureReason,
    awaitingRefund: progress.awaitingRefund === true,
    fillDeadline: Number(route.target.fillExpiry) * 1000,
    refundAfter: Number(route.terms.refundAfter) * 1000,
    fees: feeKinds.map((kind) => ({ kind, usd: usdToNumber(fees[kind].usd), sponsored: fees[kind].sponsored })),
    marginUsd: usdToNumber(marginUsd),
    timeline: timelineOf(history, intent.destinationChainId).map((event) => ({
      ...event,
      chainId: event.chainId && evmChainId(event.chainId),
    })),
    transactions: (await actionsOf(db, ownerOf(intent.id))).map(showAction),
  }
}

export const intentsOperation: AdminOperation = operation({
  id: 'listIntents',
  method: 'get',
  path: '/intents',
  summary: 'Search the intents of every project',
  scope: 'read',
  query: listQuery,
  reply: z.custom<Page<IntentRow>>(),
  handle: ({ query }, deps) => listIntentRows(deps, query),
})

export const intentOperation: AdminOperation = operation({
  id: 'getIntent',
  method: 'get',
  path: '/intents/{id}',
  summary: 'Read an intent with its timeline and transactions',
  scope: 'read',
  params: z.object({ id: z.string() }),
  reply: z.custom<IntentDetail>(),
  handle: ({ params }, deps) => showIntent(deps, params.id),
})
