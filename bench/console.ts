import { setTimeout as sleep } from 'node:timers/promises'
import type { IntentDetail, IntentRow, Page, Plots } from '../src/console/wire.ts'
import { storedId } from './history.ts'
import { millisecondsOf, repeat } from './stats.ts'

/** The slowest answer of each kind, in milliseconds. */
export type ConsoleTimes = Record<'list' | 'byStatus' | 'byId' | 'byAddress' | 'byHash' | 'plots' | 'inventory', number>

const samples = 20
const rollupTimeoutMs = 600_000

/**
 * Times the console's routes on a server whose database `storeCopies` filled. It first waits until the worker has added
 * the copies up for the plots, so run it before measurements that this work would disturb.
 */
export async function measureConsole(url: string, stored: number, adminToken = ''): Promise<ConsoleTimes> {
  async function get<Reply>(path: string): Promise<Reply> {
    const response = await fetch(`${url}/console/api/${path}`, { headers: { authorization: `Bearer ${adminToken}` } })
    if (!response.ok) throw new Error(`${path} answered ${response.status}: ${await response.text()}`)
    return (await response.json()) as Reply
  }
  async function find(query: string, id?: string): Promise<void> {
    const { items } = await get<Page<IntentRow>>(`intents?${query}`)
    if (!items.some((item) => id === undefined || item.id === id)) throw new Error(`${query} did not find its intent.`)
  }
  const slowest = async (work: (index: number) => Promise<unknown>): Promise<number> =>
    Math.max(...(await repeat(samples, 0, (index) => millisecondsOf(() => work(index)))))

  for (
    const deadline = Date.now() + rollupTimeoutMs;
    (await get<Plots>('plots?range=hour')).catchingUp;
    await sleep(500)
  )
    if (Date.now() > deadline) throw new Error('The plots did not catch up. Is a worker running?')
  // The oldest day of the copies is partly outside the longest plot.
  const { total } = await get<Plots>('plots?range=month')
  if (total.completed < stored * 0.9) throw new Error(`The plots count ${total.completed} of ${stored} intents.`)

  const nth = (index: number): number => Math.floor((stored * index) / samples)
  const known = await repeat(samples, 0, (index) => get<IntentDetail>(`intents/${storedId(nth(index))}`))
  // The stored outcome of a copy is the original's, so only the original's hashes can be read from the API.
  const hashes = known.flatMap(({ transactions }) => transactions.flatMap(({ txHash }) => txHash ?? []))
  const statuses = ['PENDING', 'FILLED', 'COMPLETED', 'FAILED', 'EXPIRED']
  const ranges = ['hour', 'day', 'week', 'month']
  return {
    list: await slowest((index) => find(index === 0 ? '' : `before=${nth(index) + 2}`)),
    byStatus: await slowest((index) => get(`intents?status=${statuses[index % statuses.length]}`)),
    byId: await slowest((index) => find(`q=${known[index]?.id}`, known[index]?.id)),
    byAddress: await slowest((index) => find(`q=${known[index]?.account}${index % 2 ? '&status=COMPLETED' : ''}`)),
    byHash: await slowest((index) => find(`q=${hashes[index % hashes.length]}`)),
    plots: await slowest((index) => get(`plots?range=${ranges[index % ranges.length]}`)),
    inventory: await slowest(() => get('inventory')),
  }
}
