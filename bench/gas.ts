import { ownerOf } from '../src/domain/intent.ts'
import { sum } from '../src/domain/money.ts'
import { actionsOf } from '../src/store/actions.ts'
import { arbitrum, base, fund, newAccount, usdc } from '../test/support/chains.ts'
import { quote, reach, submit } from '../test/support/intents.ts'
import { startWorld, type World } from '../test/support/world.ts'

export type GasPerIntent = { perIntent: number; transactions: number }

/** Each intent has a new payer, who gets 10 USDC on a chain where it held none: the dearest plain transfer. */
async function gasFor(world: World, count: number): Promise<GasPerIntent> {
  const payers = Array.from({ length: count }, newAccount)
  await Promise.all(payers.map((payer) => fund(world.chain(base), payer, { USDC: usdc(100) })))
  // With no worker running, the intents queue up as they do under load.
  await world.restart({ role: 'api' })
  const ids: string[] = []
  for (const payer of payers)
    ids.push(
      (await submit(world, await quote(world, payer, { outputs: [{ token: 'USDC', amount: usdc(10) }] }), payer)).id,
    )
  await world.restart()
  await Promise.all(ids.map((id) => reach(world, id, 'COMPLETED')))
  const legs = (await Promise.all(ids.map((id) => actionsOf(world.core.db, ownerOf(id))))).flat()
  const transactions = new Map(legs.map(({ outcome }) => [outcome?.txHash, outcome?.gasUsed ?? 0n]))
  return { perIntent: Number(sum([...transactions.values()])) / count, transactions: transactions.size }
}

/** From the receipts of the escrow, the fill and the release. */
export async function gasPerIntent(): Promise<{ singly: GasPerIntent; inBatchesOf20: GasPerIntent }> {
  const world = await startWorld({ chainIds: [base, arbitrum] })
  try {
    return { singly: await gasFor(world, 1), inBatchesOf20: await gasFor(world, 20) }
  } finally {
    await world.stop()
  }
}
