import { and, eq, inArray, isNull, notInArray } from 'drizzle-orm'
import type { TokenId } from '../domain/address.ts'
import type { ChainId } from '../domain/chain-id.ts'
import { depositOwner } from '../domain/deposit.ts'
import { ownerOf } from '../domain/intent.ts'
import type { Reader } from './database.ts'

/** Something unfinished that needs a chain, or one of its tokens. `owner` is named as an action's owner is. */
export type OpenWork = { owner: string; chainId: ChainId; token?: TokenId }

/** Every place where unfinished rows hold funds or wait for a transaction. */
export async function listOpenWork({ sql, tables }: Reader): Promise<OpenWork[]> {
  const { reservations, actions, intents, deposits } = tables
  const isOpenDeposit = and(
    eq(deposits.isSpam, false),
    notInArray(deposits.status, ['completed', 'refunded', 'ignored']),
  )
  const [reserved, queued, destinations, deposited] = await Promise.all([
    sql
      .select({ owner: reservations.owner, chainId: reservations.chainId, token: reservations.token })
      .from(reservations)
      .where(isNull(reservations.closedAt)),
    sql
      .select({ owner: actions.owner, chainId: actions.chainId })
      .from(actions)
      .where(inArray(actions.state, ['queued', 'sent', 'mined'])),
    sql
      .select({ id: intents.id, chainId: intents.destinationChainId })
      .from(intents)
      .where(inArray(intents.status, ['PENDING', 'FILLED'])),
    sql
      .select({ id: deposits.id, chainId: deposits.chainId, token: deposits.token })
      .from(deposits)
      .where(isOpenDeposit),
  ])
  return [
    ...reserved,
    ...queued,
    ...destinations.map(({ id, chainId }) => ({ owner: ownerOf(id), chainId })),
    ...deposited.map(({ id, ...place }) => ({ owner: depositOwner(id), ...place })),
  ]
}
