import { Counter, Registry } from 'prom-client'
import type { Chains } from '../../../chain/evm/chain.ts'
import { ranks } from '../../../runtime/priority.ts'
import type { Sample } from './source.ts'

/** What this process knows of each RPC URL. It makes no call, so it is there when a provider is at its limit. */
export function rpcMetrics(chains: Chains): { counters: Registry; gauges: Sample[] } {
  const counters = new Registry()
  const counter = (name: string, help: string, ...labels: string[]): Counter =>
    new Counter({ name, help, labelNames: ['chain', 'url', ...labels], registers: [counters] })
  const calls = counter('belay_rpc_calls_total', 'Calls sent to an RPC URL.', 'method', 'outcome')
  const shed = counter('belay_rpc_shed_total', "Calls given up for want of room in a URL's limit.", 'rank')
  const gauges = [...chains.values()].flatMap((chain) =>
    chain.rpc.upstreams.flatMap((upstream): Sample[] => {
      const labels = { chain: chain.id, url: upstream.index }
      for (const [key, count] of upstream.endpoint.calls) {
        const [method = '', outcome = ''] = key.split(' ')
        calls.inc({ ...labels, method, outcome }, count)
      }
      for (const rank of ranks) shed.inc({ ...labels, rank }, upstream.endpoint.shed.get(rank) ?? 0)
      const { perSecond } = upstream.endpoint.limit
      return [
        ['belay_rpc_limit', Number.isFinite(perSecond) ? Math.floor(perSecond) : 0, labels],
        ['belay_rpc_waiting', upstream.endpoint.budget.waiting, labels],
        ['belay_rpc_lag_blocks', upstream.lagBlocks, labels],
        ['belay_rpc_usable', Number(upstream.standing === 'good' && !upstream.isDown), labels],
        ['belay_rpc_refused_methods', upstream.refused.shapes.length, labels],
      ]
    }),
  )
  return { counters, gauges }
}
