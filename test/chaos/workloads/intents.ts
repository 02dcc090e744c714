import { setTimeout as sleep } from 'node:timers/promises'
import { contractVersions } from '../../../src/domain/contract-version.ts'
import { pickyRecipient } from '../../faults/picky-recipient.ts'
import { newAccount } from '../../support/chains.ts'
import { type Order, orderBook } from '../orders.ts'
import { randomStream } from '../random.ts'
import type { Workload } from '../workload.ts'

const clients = 12
const intentsPerWave = 4
/** Keeps a fast machine from being done before the faults have had their turn. */
const pauseBetweenIntentsMs = 1500

/** ETH for USDC, in both directions and within one chain. One in twenty cannot be filled. */
export const intentWorkload: Workload = async (setting) => {
  const { devnet, seed, size } = setting
  const { chains } = devnet
  const random = randomStream(seed, 'intents')
  const book = orderBook(setting, setting.apiKeys.honest, random)
  const payers = []
  // Enough of them that the failed fills leave each within its budget.
  while (payers.length < Math.max(8, size / 50)) payers.push(await book.newPayer())

  function draw(): Order {
    const origin = random.pick(chains)
    const destination = random.chance(0.1) ? origin : random.pick(chains.filter((chain) => chain !== origin))
    const amount = BigInt(random.between(1, 20)) * 10n ** 15n
    const [payer, recipient] = [random.pick(payers), newAccount().address]
    // A fault may cost an intent its deadline, but only its own fill may make it fail.
    return {
      payer,
      origin,
      destination,
      pays: 'USDC',
      gets: 'ETH',
      amount,
      recipient,
      mayEnd: ['COMPLETED', 'EXPIRED'],
    }
  }
  const orders = Array.from({ length: size }, draw)
  for (const order of orders.filter((_, index) => index % 20 === 3))
    Object.assign(order, { recipient: await pickyRecipient(order.destination), mayEnd: ['FAILED', 'EXPIRED'] })

  return {
    async drive() {
      const queue = orders.values()
      const client = async () => {
        for (const order of queue) await Promise.all([book.place(order), sleep(pauseBetweenIntentsMs)])
      }
      await Promise.all(Array.from({ length: clients }, client))
    },

    async wave(wave) {
      const mayEnd = wave === 'backed-up' ? ['COMPLETED'] : ['forgotten']
      await Promise.all(Array.from({ length: intentsPerWave }, () => book.place({ ...draw(), mayEnd })))
    },

    isFinished: book.isFinished,

    async verify() {
      const { counts, problems, versions } = await book.verify()
      const idle = contractVersions.filter((version) => !versions.has(version))
      return { counts, problems: [...problems, ...idle.map((version) => `Version ${version} served no intent`)] }
    },
  }
}
