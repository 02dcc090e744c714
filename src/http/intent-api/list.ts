import { z } from 'zod'
import { evmChainId } from '../../domain/chain-id.ts'
import { type Intent, intentStatuses } from '../../domain/intent.ts'
import { settlementLayers } from '../../domain/order.ts'
import { listIntents } from '../../store/intent-pages.ts'
import { CallerStatus, type ShownStatus } from './caller-status.ts'
import { queryList } from './collections.ts'
import { address, chainId, oneOf, wholeNumber } from './fields.ts'
import { type Operation, operation } from './operation.ts'
import { finalityStatus, statusName } from './progress.ts'
import { addressText, digits, layerName, toSeconds, unixSeconds } from './replies.ts'

const defaultPageSize = 20
const mostNames = 20
const time = wholeNumber(0, 2 ** 40).transform((seconds) => seconds * 1000)

const query = z.object({
  cursor: wholeNumber(1).optional().describe('The `nextCursor` of the page before.'),
  limit: wholeNumber(1, 100).optional().describe(`From 1 to 100. The default is ${defaultPageSize}.`),
  status: queryList(oneOf(intentStatuses), mostNames).optional(),
  account: address.optional().describe('The payer.'),
  destinationChainId: chainId.optional(),
  settlementLayer: queryList(oneOf(settlementLayers), mostNames).optional(),
  createdFrom: time.optional().describe('Unix seconds, inclusive.'),
  createdBefore: time.optional().describe('Unix seconds, exclusive.'),
})

const summary = z.object({
  id: digits,
  status: statusName,
  finalityStatus,
  account: addressText,
  settlementLayer: layerName,
  fromChains: z.array(z.int()),
  toChain: z.int(),
  token: addressText
    .optional()
    .describe('The first token delivered, which `symbol`, `decimals` and `amount` describe.'),
  symbol: z.string().optional(),
  decimals: z.int().optional(),
  amount: digits.optional(),
  createdAt: unixSeconds,
})

export function showSummary(shown: ShownStatus, { id, route, createdAt }: Intent): z.output<typeof summary> {
  const [output] = route.cost.outputs
  return {
    id,
    ...shown,
    account: route.account.address,
    settlementLayer: route.layer,
    fromChains: route.origins.map((origin) => evmChainId(origin.chainId)),
    toChain: evmChainId(route.destination.chainId),
    token: output?.token,
    symbol: output?.symbol,
    decimals: output?.decimals,
    amount: output?.amount.toString(),
    createdAt: toSeconds(createdAt),
  }
}

export function listOperation(path: string): Operation {
  return operation({
    id: 'listIntents',
    method: 'get',
    path,
    summary: "List the project's intents, newest first",
    scope: 'read',
    query,
    reply: z.object({
      data: z.array(summary),
      pagination: z.object({ nextCursor: z.string().nullable(), hasNextPage: z.boolean() }),
    }),
    async handle({ c, projectId, query }, services) {
      const caller = new CallerStatus(c, services)
      const { cursor, limit = defaultPageSize, status: asked, settlementLayer: layers, ...filter } = query
      const statuses = asked && caller.storedAs(asked)
      const onUnreadable = (intentId: string, err: unknown): void =>
        services.log.warn({ intentId, err }, 'An intent that cannot be read was left out of a list')
      const paging = { limit, cursor, onUnreadable }
      const page = await listIntents(services.db, { ...filter, projectId, statuses, layers }, paging)
      const summaries = page.intents.map((intent) =>
        showSummary(caller.of({ ...intent, destinationChainId: intent.route.destination.chainId }), intent),
      )
      return {
        data: summaries.filter(({ status }) => asked?.includes(status) ?? true),
        pagination: { nextCursor: page.nextCursor?.toString() ?? null, hasNextPage: page.nextCursor !== undefined },
      }
    },
  })
}
