import { sql } from 'drizzle-orm'
import { usualCloseGas } from '../../domain/gas.ts'
import { ownerOf } from '../../domain/intent.ts'
import { escrowLayers } from '../../domain/layer.ts'
import type { Requester } from '../../domain/requester.ts'
import { prepared, type Reader } from '../database.ts'

/** Escrows that are alike. `queued` ones are accepted and not yet signed; `unfilled` ones may still need a refund. */
export type EscrowGroup = Requester & { stage: 'queued' | 'unfilled' | 'filled'; count: number; closeGas: bigint }

const selectEscrows = prepared(({ sql: queries, tables: { intents, actions } }) =>
  queries
    .select({
      projectId: intents.projectId,
      payer: intents.account,
      plain: actions.plain,
      state: actions.state,
      status: intents.status,
      count: sql`count(*)`.mapWith(Number),
      closeGas: sql`sum(coalesce(${actions.closeGas}, ${sql.raw(`${usualCloseGas}`)}))`.mapWith(Number),
    })
    .from(intents)
    // The cross join, `+ 0` and `|| ''` keep the planner on the unfinished intents and the index by owner.
    .crossJoin(actions)
    .where(
      sql`${intents.status} in ('PENDING', 'FILLED') and ${intents.layer} in (${sql.raw(`'${escrowLayers.join("', '")}'`)})
        and ${actions.owner} = ${sql.raw(`'${ownerOf('')}'`)} || ${intents.id}
        and ${actions.name} = ${sql.placeholder('opening')} and ${actions.state} <> 'dropped'
        and not exists (
          select 1 from ${actions} as closing
          where closing.owner = ${actions.owner} and closing.chain_id + 0 = ${actions.chainId}
            and closing.state || '' = 'mined' and closing.kind in ('release', 'refund')
        )`,
    )
    .groupBy(intents.projectId, intents.account, actions.plain, actions.state, intents.status),
)

/** The escrows on a chain that are open or opening, and whose release or refund is not mined. */
export async function escrowsToClose(db: Reader, chainId: number): Promise<EscrowGroup[]> {
  const rows = await selectEscrows(db, { opening: `claim:${chainId}` })
  return rows.map(({ state, status, plain, closeGas, ...row }) => ({
    ...row,
    plain: plain ?? true,
    stage: state === 'queued' ? 'queued' : status === 'PENDING' ? 'unfilled' : 'filled',
    closeGas: BigInt(closeGas),
  }))
}
