import { setTimeout as sleep } from 'node:timers/promises'
import { nativeToken } from '../../../src/domain/address.ts'
import { sum } from '../../../src/domain/money.ts'
import { findIntent, scanUnfinished } from '../../../src/store/intents.ts'
import { pickyRecipient } from '../../faults/picky-recipient.ts'
import { askQuote, caip, from, request, signRoute } from '../../support/blanc.ts'
import { balanceOf, fund, newAccount, usdc } from '../../support/chains.ts'
import { patiently } from '../patient-request.ts'
import { randomStream } from '../random.ts'
import type { Workload } from '../workload.ts'

const clients = 12
const payerFunds = usdc(100_000)
/** Keeps a fast machine from being done before the faults have had their turn. */
const pauseBetweenIntentsMs = 1500

/** ETH for USDC, in both directions and within one chain. Each has a recipient of its own, and some cannot be filled. */
export const intentWorkload: Workload = async ({ devnet, db, apiKey, seed, size, late }) => {
  const { chains } = devnet
  const random = randomStream(seed, 'intents')
  const payers = Array.from({ length: 8 }, newAccount)
  for (const payer of payers) await Promise.all(chains.map((chain) => fund(chain, payer, { USDC: payerFunds })))
  const jobs = []
  for (let index = 0; index < size; index++) {
    const origin = random.pick(chains)
    const destination = random.chance(0.1) ? origin : random.pick(chains.filter((chain) => chain !== origin))
    const unfillable = index % 20 === 3
    const recipient = unfillable ? await pickyRecipient(destination) : newAccount().address
    const amount = BigInt(random.between(1, 20)) * 10n ** 15n
    jobs.push({ payer: random.pick(payers), origin, destination, recipient, amount, unfillable, id: undefined })
  }
  const problems: string[] = []

  async function submit(job, apiUrls: () => string[]) {
    const send = (ask) =>
      patiently(
        { apiUrls, random, late },
        (url) => ask({ url, apiKey }),
        (answer) => problems.push(`A server answered ${JSON.stringify(answer)}`),
      )
    for (let refusals = 0; refusals < 10; refusals++) {
      const quoted = await send((server) =>
        askQuote(server, job.payer, {
          destinationChainId: caip(job.destination.id),
          tokenRequests: [{ tokenAddress: nativeToken, amount: job.amount }],
          accountAccessList: from({ [job.origin.id]: ['USDC'] }),
          recipient: { address: job.recipient, accountType: 'EOA' },
        }),
      )
      const route = quoted.body.routes?.[0]
      const body = route && { intentId: route.intentId, signatures: await signRoute(route, job.payer) }
      const answer = body ? await send((server) => request(server, '/intents', body)) : quoted
      if (answer.status === 201) return route.intentId
      job.refusal = JSON.stringify(answer)
      await sleep(200)
    }
    throw new Error(`An intent was refused again and again: ${job.refusal}`)
  }

  return {
    async drive(apiUrls) {
      const queue = jobs.values()
      const client = async () => {
        for (const job of queue) [job.id] = await Promise.all([submit(job, apiUrls), sleep(pauseBetweenIntentsMs)])
      }
      await Promise.all(Array.from({ length: clients }, client))
    },

    isFinished: async () => (await scanUnfinished(db)).size === 0,

    async verify() {
      const counts: Record<string, number> = {}
      const payments = []
      for (const { id, payer, origin, destination, recipient, amount, unfillable } of jobs) {
        const intent = id && (await findIntent(db, id))
        const status = intent?.progress.status ?? 'lost'
        counts[status] = (counts[status] ?? 0) + 1
        const served = status === 'COMPLETED'
        if (served) payments.push({ payer, origin, amount: intent.route.origins[0].inputs[0].amount })
        // A fault may cost an intent its deadline, but only its own fill may make it fail.
        if (![unfillable ? 'FAILED' : 'COMPLETED', 'EXPIRED'].includes(status))
          problems.push(`Intent ${id} is ${status}: ${intent?.progress.failureReason}`)
        const received = await balanceOf(destination, 'ETH', recipient)
        if (received !== (served ? amount : 0n))
          problems.push(`Intent ${id} for ${amount} is ${status}, and its recipient has ${received}`)
      }
      for (const chain of chains) {
        for (const payer of payers) {
          const due = sum(
            payments.filter((paid) => paid.payer === payer && paid.origin === chain).map((paid) => paid.amount),
          )
          const spent = payerFunds - (await balanceOf(chain, 'USDC', payer.address))
          if (spent !== due)
            problems.push(`Payer ${payer.address} spent ${spent} on chain ${chain.id}, and owed ${due}`)
        }
        const escrowed = await balanceOf(chain, 'USDC', chain.contracts.escrow)
        if (escrowed !== 0n) problems.push(`The escrow on chain ${chain.id} still holds ${escrowed}`)
      }
      return { counts, problems }
    },
  }
}
