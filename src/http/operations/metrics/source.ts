import { Gauge, Registry } from 'prom-client'
import { withDeadline } from '../../../runtime/deadline.ts'

/** Metrics that are read together, and are left out together when that fails. */
export type Source = { name: string; read(): Promise<Sample[]> }

const gauges = {
  belay_source_up: 'Whether a part of these metrics could be read in time.',
  belay_paused: 'Whether new quotes are paused.',
  belay_intents_open: 'Intents that have not ended.',
  belay_oldest_open_intent_seconds: 'The age of the oldest intent that has not ended.',
  belay_exposure_usd: 'The value of fills from inventory that are not repaid yet.',
  belay_webhook_backlog: 'Webhook deliveries that wait.',
  belay_webhook_oldest_pending_seconds: 'The age of the oldest webhook delivery that waits.',
  belay_inventory: "The treasury's balance, in whole tokens.",
  belay_inventory_min: 'The balance below which the config wants a top-up, in whole tokens.',
  belay_gas_balance: "A sender key's balance, in whole coins.",
  belay_gas_balance_min: 'The balance below which a sender key is paused, in whole coins.',
  belay_head_lag_seconds: "The age of the chain's newest block.",
  belay_lane_closed: 'Whether a cause keeps new work off a chain, or off one of its tokens.',
  belay_price_available: "Whether the token's feed gives a usable price.",
  belay_rpc_limit: 'The calls a second that an RPC URL is held to, configured or learnt. 0 means no limit.',
  belay_rpc_waiting: 'Calls that wait for their turn at an RPC URL.',
  belay_rpc_lag_blocks: "How far an RPC URL was behind the chain's best when they were last compared.",
  belay_rpc_usable: 'Whether an RPC URL answers, and agrees with the others.',
  belay_rpc_refused_methods: 'Methods that an RPC URL has lately refused.',
} as const

export type Sample = [name: keyof typeof gauges, value: number, labels?: Record<string, string | number>]

const patienceMs = 2000

/** Overlapping scrapes share a read, so a source that hangs does not pile up work. */
export function reader(source: Source): () => Promise<Sample[] | undefined> {
  let reading: Promise<Sample[]> | undefined
  const read = (): Promise<Sample[]> => {
    reading ??= source.read().finally(() => {
      reading = undefined
    })
    return reading
  }
  return () => withDeadline(patienceMs, read, () => new Error('Too slow')).catch(() => undefined)
}

/** A new registry for each scrape, so that a value which cannot be read is absent and not stale. */
export function registryOf(samples: Sample[]): Registry {
  const registry = new Registry()
  for (const [name, value, labels = {}] of samples) {
    const gauge =
      (registry.getSingleMetric(name) as Gauge | undefined) ??
      new Gauge({ name, help: gauges[name], labelNames: Object.keys(labels), registers: [registry] })
    gauge.set(labels, value)
  }
  return registry
}
