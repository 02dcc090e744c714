import { setTimeout as sleep } from 'node:timers/promises'
import { nativeToken } from '../src/domain/address.ts'
import { askQuote, request, signRoute } from '../test/support/blanc.ts'
import type { Timing } from './latency.ts'
import type { Payer } from './rig.ts'

type Server = { url: string; apiKey: string }

/** Has no `fill` if the quote or the submit was refused, or if no fill showed within the long poll. */
export type PacedIntent = { accepted?: { id: string; amount: bigint }; fill?: Timing & { askedAt: number } }

const amount = 10n ** 15n

async function quoteAndFill(server: Server, payer: Payer): Promise<PacedIntent> {
  const askedAt = performance.now()
  const quote = await askQuote(server, payer, { tokenRequests: [{ tokenAddress: nativeToken, amount }] })
  if (quote.status !== 200) return {}
  const [route] = quote.body.routes
  const [id, signatures] = [route.intentId, await signRoute(route, payer)]
  const submittedAt = performance.now()
  if ((await request(server, '/intents', { intentId: id, signatures })).status !== 201) return {}
  const { status } = (await request(server, `/intents/${id}?wait=30&status=PENDING`)).body
  const isFilled = ['FILLED', 'COMPLETED'].includes(status)
  return {
    accepted: { id, amount },
    fill: isFilled ? { askedAt, submittedAt, filledAt: performance.now() } : undefined,
  }
}

/** The golden ratio's steps put each start somewhere else in its slot, so that none keeps in step with the blocks. */
const scatter = 0.618

/** Payers arrive at a rate that does not wait for the server. Each asks once, and tries nothing again. */
export function pacedIntents(
  server: Server,
  payers: readonly Payer[],
  perSecond: number,
  seconds: number,
): Promise<PacedIntent[]> {
  return Promise.all(
    Array.from({ length: perSecond * seconds }, async (_, index) => {
      await sleep(((index + ((index * scatter) % 1)) * 1000) / perSecond)
      return quoteAndFill(server, payers[index % payers.length] as Payer)
    }),
  )
}
