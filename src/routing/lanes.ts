import type { Chain, Chains } from '../chain/evm/chain.ts'
import { shareRead } from '../chain/evm/merged-reads.ts'
import { tokenProbe } from '../chain/evm/token-probes.ts'
import type { Gate } from '../domain/gate.ts'
import { type Closure, closureKey, closureOf, laneClosed } from '../domain/lane.ts'
import { alert, type Logger } from '../runtime/log.ts'
import { storedClosures } from '../store/closures.ts'
import type { Reader } from '../store/database.ts'

type Deps = { db: Reader; chains: Chains; gas(chain: Chain): Promise<Closure[]>; log: Logger }
type Look = { closures: Closure[]; at: number }

/** Says what cannot be sent, filled or collected on a chain now. Nothing is latched, so a lane reopens with its cause. */
export class Lanes {
  private readonly deps: Deps
  private readonly probes = new Map<number, () => Promise<Closure[]>>()
  private readonly looks = new Map<number, Look>()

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
    this.remember(chain.id, { closures, at })
    return closures
  }

  /** For a submit, whose quote may be older than a closure. */
  readonly gate: Gate = async (route) => {
    const ids = new Set([...route.origins, route.destination].map(({ chainId }) => chainId))
    const chains = [...ids].flatMap((id) => this.deps.chains.get(id) ?? [])
    const closure = closureOf(route, (await Promise.all(chains.map((chain) => this.closuresOn(chain)))).flat())
    return closure && laneClosed(closure)
  }

  private remember(chainId: number, look: Look): void {
    const before = this.looks.get(chainId)
    if (before && before.at > look.at) return
    this.looks.set(chainId, look)
    const without = (some: Closure[], others: Closure[] = []): Closure[] =>
      some.filter((one) => !others.some((other) => closureKey(other) === closureKey(one)))
    for (const closure of without(look.closures, before?.closures))
      alert(this.deps.log, 'lane-closed', closure, 'A lane is closed')
    for (const { token, cause } of without(before?.closures ?? [], look.closures))
      this.deps.log.info({ chainId, token, cause }, 'A lane is open again')
  }
}
