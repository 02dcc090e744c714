import { signRoute } from '../test/support/blanc.ts'
import { type LoadRequest, openConnection, type Target } from './load.ts'
import { type Payer, quoteRequest } from './rig.ts'

export type SignedIntent = { id: string; amount: bigint; submit: LoadRequest }

/** Quotes and signs ahead of the clock, as the baselines' transactions are signed ahead too. */
export async function signedIntents(
  { urls, apiKey }: Target,
  payers: readonly Payer[],
  count: number,
): Promise<SignedIntent[]> {
  const connection = await openConnection(urls[0] as string, apiKey)
  const intents: SignedIntent[] = []
  for (let index = 0; index < count; index++) {
    const payer = payers[index % payers.length] as Payer
    const reply = await connection.send(quoteRequest(payer.address, index))
    if (reply.status !== 200) throw new Error(`A quote answered ${reply.status}: ${reply.body()}`)
    const [route] = JSON.parse(reply.body()).routes
    const body = JSON.stringify({ intentId: route.intentId, signatures: await signRoute(route, payer) })
    intents.push({
      id: route.intentId,
      amount: BigInt(route.cost.output[0].amount),
      submit: { path: '/intents', body },
    })
  }
  connection.close()
  return intents
}
