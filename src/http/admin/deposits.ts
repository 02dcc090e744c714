import { z } from 'zod'
import type { DepositRow, Page } from '../../console/wire.ts'
import { depositStatuses } from '../../domain/deposit.ts'
import type { Reader } from '../../store/database.ts'
import { type DepositPage, findDeposit, listDeposits } from '../../store/deposits/search.ts'
import { searchTerm } from './search-term.ts'
import {
  type AdminDeps,
  type AdminOperation,
  amountOf,
  choice,
  cursor,
  operation,
  pageSize,
  projectNames,
} from './shared.ts'

const listQuery = z.object({ q: searchTerm, status: choice(depositStatuses), before: cursor })

/** Spam is left out until the operator looks for something, which may be a deposit that was taken for spam. */
async function search(db: Reader, { q, status, before }: z.output<typeof listQuery>): Promise<DepositPage> {
  if (q && 'id' in q) {
    const deposit = await findDeposit(db, q.id)
    return { deposits: deposit && (!status || deposit.status === status) ? [deposit] : [], nextCursor: undefined }
  }
  const filter = { ...q, statuses: status && [status], includeSpam: q !== undefined || status === 'ignored' }
  return listDeposits(db, filter, { limit: pageSize, cursor: before })
}

async function listDepositRows(
  { db, chains }: AdminDeps,
  query: z.output<typeof listQuery>,
): Promise<Page<DepositRow>> {
  const { deposits, nextCursor } = await search(db, query)
  const nameOf = await projectNames(db)
  const items = deposits.map(({ id, status, account, txHash, targetChainId, createdAt, ...deposit }) => ({
    ...{ id, status, account, txHash, targetChainId, createdAt },
    project: nameOf(deposit.projectId),
    received: amountOf(chains, deposit),
    intentId: deposit.intentId ?? undefined,
    problem: deposit.detail.problem?.message,
  }))
  return { items, next: nextCursor }
}

export const depositsOperation: AdminOperation = operation({
  id: 'listDeposits',
  method: 'get',
  path: '/deposits',
  summary: 'Search the deposits of every project',
  scope: 'read',
  query: listQuery,
  reply: z.custom<Page<DepositRow>>(),
  handle: ({ query }, deps) => listDepositRows(deps, query),
})
