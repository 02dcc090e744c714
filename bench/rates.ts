import type { Address } from 'viem'
import { arbitrum, base } from '../test/support/chains.ts'
import { type ConsoleTimes, measureConsole } from './console.ts'
import { storeCopies, storedId } from './history.ts'
import type { Target } from './load.ts'
import { type MemoryUse, watchMemory } from './memory.ts'
import { type Echo, type RequestRate, requestRate } from './requests.ts'
import { fundedAddresses, fundedPayers, type Payer, quoteRequest, type ServerProcess, withRig } from './rig.ts'
import { median, repeat } from './stats.ts'
import { intentsPerSecond, type Throughput, transfersPerSecond } from './throughput.ts'

export type IntentRate = Throughput & { transfersPerSecond: number; ratio: number }

export type Rates = {
  stored: number
  quotes: RequestRate
  newAccountQuotes: RequestRate
  statusReads: RequestRate
  completed: IntentRate
  console: ConsoleTimes
  memory: MemoryUse
}

const payerCount = 32
const intentsPerRound = 1000
const transfersPerRound = 2000
/** More than the rounds can use. They fail if it is not. */
const newAccounts = 50_000

export function oneAccountQuotes(server: Target & ServerProcess, echo: Echo, payer: Payer): Promise<RequestRate> {
  let asked = 0
  return requestRate(server, echo, () => quoteRequest(payer.address, asked++))
}

/** All the rates of one server process on SQLite, with this many completed intents in its database. */
export function measureRates(echo: Echo, stored: number): Promise<Rates> {
  return withRig({ chainIds: [base, arbitrum] }, async ({ world, serve }) => {
    const payers = await fundedPayers(world, payerCount)
    const seeding = await serve()
    await intentsPerSecond(world, seeding, payers, 1)
    await seeding.stop()
    storeCopies(world.database.url, stored)

    const server = await serve()
    const memory = watchMemory(server)
    const consoleTimes = await measureConsole(server.url, stored)
    const rounds = await repeat(3, 2, async (): Promise<IntentRate> => {
      const transfers = await transfersPerSecond(transfersPerRound)
      const intents = await intentsPerSecond(world, server, payers, intentsPerRound)
      return { ...intents, transfersPerSecond: transfers, ratio: intents.perSecond / transfers }
    })
    const middle = median(rounds.map(({ ratio }) => ratio))
    let read = 0
    // A large prime step reads all over the table, and no intent twice in a row.
    const statusReads = await requestRate(server, echo, () => ({
      path: `/intents/${storedId((read++ * 7919) % stored)}`,
    }))
    const quotes = await oneAccountQuotes(server, echo, payers[0] as Payer)
    // Last, because anvil mines slowly once its state is this large.
    const strangers = await fundedAddresses(world, newAccounts)
    const newAccountQuotes = await requestRate(server, echo, (index) => {
      if (strangers.length === 0) throw new Error('The benchmark ran out of new accounts.')
      return quoteRequest(strangers.pop() as Address, index)
    })
    return {
      stored,
      quotes,
      newAccountQuotes,
      statusReads,
      completed: rounds.find(({ ratio }) => ratio === middle) as IntentRate,
      console: consoleTimes,
      memory: memory.stop(),
    }
  })
}
