import type { Chain, Chains } from '../chain/evm/chain.ts'
import { Recent } from '../chain/evm/gas/recent.ts'
import { shareRead } from '../chain/evm/merged-reads.ts'
import { chainUnavailable } from '../chain/evm/rpc/errors.ts'
import { tokenProbe } from '../chain/evm/token-probes.ts'
import { hasCode } from '../domain/errors.ts'
import type { Gate } from '../domain/gate.ts'
import { type Closure, closureKey, closureOf, laneClosed } from '../domain/lane.ts'
import { withDeadline } from '../runtime/deadline.ts'
import { alert, type Logger } from '../runtime/log.ts'
import { storedClosures } from '../store/closures.ts'
import type { Reader } from '../store/database.ts'
import { priceClosures, unreachable } from './outages.ts'

type Deps = { db: Reader; chains: Chains; gas(chain: Chain): Promise<Closure[]>; log: Logger }
type Look = { closures: Closure[]; at: number }

/** Anyone may ask for a report, so those who ask must not set the rate of RPC calls. */
const reportKeptMs = 1000
/** Under the two seconds that a probe or a scrape waits, so that a silent chain is named and not left out. */
const reportPatienceMs = 1800

/** Says what cannot be sent, filled or collected on a chain now. Nothing is latched, so a lane reopens with its cause. */
export class Lanes {
  private readonly deps: Deps
  private readonly probes = new Map<number, () => Promise<Closure[]>>()
  private readonly looks = new Map<number, Look>()
  private readonly reports = new Recent<Chain, { closures: Promise<Closure[]> }>()
  private readonly outages = new Map<number, Look>()

  constructor(deps: Deps) {
    this.deps = deps
  }

  /** Its reads join those of the request that asks. `maxAgeMs` accepts an earlier look. */
  async closuresOn(chain: Chain, maxAgeMs = 0): Promise<Closure[]> {
    const earlier = this.looks.get(chain.id)
    if (earlier && performance.now() - earlier.at < maxAgeMs) return earlier.closures
    return shareRead(chain, 'lanes', () => this.look(chain))
  }

  private async look(chain: Chain): Promise<Closure[]> {
    const at = performance.now()
    const probe = this.probes.get(chain.id) ?? tokenProbe(chain)
    this.probes.set(chain.id, probe)
    const [gas, tokens, stored] = await Promise.all([this.deps.gas(chain), probe(), storedClosures(this.deps.db)])
    const closures = [...gas, ...tokens, ...stored.filter(({ chainId }) => chainId === chain.id)]
    this.remember(this.looks, chain.id, { closures, at })
    return closures
  }

  /**
   * For monitoring: the closures, and the outages that a quote finds in its own reads. Those are kept out of
   * `closuresOn`, because a missing price stops nothing that is already quoted.
   */
  async report(chain: Chain): Promise<Closure[]> {
    // Wrapped, so that a failure is kept too.
    return (await this.reports.get(chain, reportKeptMs, async () => ({ closures: this.readReport(chain) }))).closures
  }

  private async readReport(chain: Chain): Promise<Closure[]> {
    const at = performance.now()
    const closures = this.closuresOn(chain, reportKeptMs)
    closures.catch(() => undefined)
    const outages = await withDeadline(
      reportPatienceMs,
      () => priceClosures(chain),
      () => chainUnavailable(chain.id),
    ).catch((error: unknown) => {
      if (!hasCode(error, 'chain-unavailable')) throw error
      return undefined
    })
    const look = { closures: outages ?? [unreachable(chain.id)], at }
    this.remember(this.outages, chain.id, look)
    return outages ? [...(await closures), ...outages] : look.closures
  }

  /** For a submit, whose quote may be older than a closure. */
  readonly gate: Gate = async (route) => {
    const ids = new Set([...route.origins, route.destination].map(({ chainId }) => chainId))
    const chains = [...ids].flatMap((id) => this.deps.chains.get(id) ?? [])
    const closure = closureOf(route, (await Promise.all(chains.map((chain) => this.closuresOn(chain)))).flat())
    return closure && laneClosed(closure)
  }

  private remember(looks: Map<number, Look>, chainId: number, look: Look): void {
    const before = looks.get(chainId)
    if (before && before.at > look.at) return
    looks.set(chainId, look)
    const without = (some: Closure[], others: Closure[] = []): Closure[] =>
      some.filter((one) => !others.some((other) => closureKey(other) === closureKey(one)))
    for (const closure of without(look.closures, before?.closures))
      alert(this.deps.log, 'lane-closed', closure, 'A lane is closed')
    for (const { token, cause } of without(before?.closures ?? [], look.closures))
      this.deps.log.info({ chainId, token, cause }, 'A lane is open again')
  }
}
