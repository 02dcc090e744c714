import { type Priority, type Rank, ranks } from '../../../runtime/priority.ts'
import type { RateLimit } from './limit.ts'

/** A call that wants a turn. It keeps its `since` when it has to ask again. */
export type Waiter = { priority: Priority; since: number }

/** `shed`: it cannot be served in time. `ask-again`: the URL has just refused a call, and another may have room. */
export type Turn = 'go' | 'shed' | 'ask-again'

type Ticket = Waiter & { end(turn: Turn): void }

/** The part of the limit that each rank may fill, so that a higher one finds room at once. */
const shares: Record<Rank, number> = { settlement: 1, submit: 1, read: 0.88, scan: 0.5 }
/** A client waits for a submit or a read. The others wait their turn, and give up once they are refused for this long. */
export const patienceMs: Record<Rank, number> = { settlement: 30_000, submit: 8000, read: 4000, scan: 30_000 }
/** A rank that has been passed over this often goes next, so that none is starved. */
const mostPasses = { bySettlement: 10, byOthers: 4 }
const leastQueue = 32
const longestQueue = 5000
const longestSleepMs = 50

function isRequest(rank: Rank): boolean {
  return rank === 'submit' || rank === 'read'
}

/** A shared call also has a turn of its own, as any project may join it while it waits. */
function projectsOf({ priority: { projects, isShared } }: Waiter): string[] {
  if (isShared) return ['shared', ...projects]
  return projects.size > 0 ? [...projects] : ['']
}

/** Shares out one URL's calls: by rank, and within a rank among projects in turn. */
export class Budget {
  private readonly limit: RateLimit
  private queue: Ticket[] = []
  private readonly passes = new Map<Rank, number>()
  private readonly lastTurns = new Map<string, number>()
  private turns = 0
  private timer: NodeJS.Timeout | undefined

  constructor(limit: RateLimit) {
    this.limit = limit
  }

  get waiting(): number {
    return this.queue.length
  }

  /** Roughly how long a new call would wait. */
  waitMs(rank: Rank): number {
    return this.limit.waitMs(shares[rank]) + (1000 * this.queue.length) / this.limit.perSecond
  }

  /** 'go' without a promise when there is room, so that an unlimited URL costs nothing. */
  turn(waiter: Waiter): Turn | Promise<Turn> {
    const { rank } = waiter.priority
    if (this.queue.length === 0 && this.limit.waitMs(shares[rank]) === 0) return this.grant()
    if (this.isHopeless(waiter) || (!isRequest(rank) && this.queue.length >= longestQueue)) return 'shed'
    return new Promise((end) => {
      this.queue.push({ priority: waiter.priority, since: waiter.since, end })
      if (isRequest(rank)) this.shedGreediest(rank)
      if (!this.timer || this.limit.waitMs(1) === 0) this.serve()
    })
  }

  /** Sends everyone who waits back to choose a URL again. */
  release(): void {
    for (const ticket of this.queue.splice(0)) ticket.end('ask-again')
    this.serve()
  }

  private grant(): Turn {
    this.limit.noteSent()
    return 'go'
  }

  private isHopeless({ priority: { rank }, since }: Waiter): boolean {
    return isRequest(rank) && performance.now() + this.limit.pauseLeftMs - since > patienceMs[rank]
  }

  private remove(ticket: Ticket, turn: Turn): void {
    this.queue.splice(this.queue.indexOf(ticket), 1)
    ticket.end(turn)
  }

  /** A queue holds what can be served in half its patience. A shared call is nobody's to lose. */
  private shedGreediest(rank: Rank): void {
    const tickets = this.queue.filter(({ priority }) => priority.rank === rank)
    const room = Math.max(leastQueue, (this.limit.perSecond * patienceMs[rank]) / 2000)
    if (tickets.length <= Math.min(longestQueue, room)) return
    const counts = new Map<string, number>()
    let greediest = { count: 0, newest: tickets.at(-1) as Ticket }
    for (const ticket of tickets) {
      if (ticket.priority.isShared) continue
      const [project = ''] = projectsOf(ticket)
      const count = (counts.get(project) ?? 0) + 1
      counts.set(project, count)
      if (count >= greediest.count) greediest = { count, newest: ticket }
    }
    this.remove(greediest.newest, 'shed')
  }

  private serve(): void {
    clearTimeout(this.timer)
    this.timer = undefined
    for (const ticket of this.queue.filter((ticket) => this.isHopeless(ticket))) this.remove(ticket, 'shed')
    while (this.queue.length > 0) {
      const waiting = ranks.filter((rank) => this.queue.some(({ priority }) => priority.rank === rank))
      const most = waiting[0] === 'settlement' ? mostPasses.bySettlement : mostPasses.byOthers
      const overdue = waiting.find((rank) => rank !== 'settlement' && (this.passes.get(rank) ?? 0) >= most)
      const next = overdue ?? (waiting[0] as Rank)
      const waitMs = this.limit.waitMs(overdue ? 1 : shares[next])
      if (waitMs > 0) {
        // Briefly, as a call that waits can be joined by a higher rank, or run out of patience.
        this.timer = setTimeout(() => this.serve(), Math.min(longestSleepMs, Math.ceil(waitMs)))
        return
      }
      for (const rank of waiting) this.passes.set(rank, rank === next ? 0 : (this.passes.get(rank) ?? 0) + 1)
      this.remove(this.nextOf(next), this.grant())
    }
    this.lastTurns.clear()
  }

  /** The oldest call of the project whose last turn was longest ago. */
  private nextOf(rank: Rank): Ticket {
    const lastTurn = (ticket: Ticket): number =>
      Math.min(...projectsOf(ticket).map((project) => this.lastTurns.get(`${rank} ${project}`) ?? 0))
    const next = this.queue
      .filter(({ priority }) => priority.rank === rank)
      .reduce((best, ticket) => ((lastTurn(ticket) - lastTurn(best) || ticket.since - best.since) < 0 ? ticket : best))
    this.turns += 1
    for (const project of projectsOf(next)) this.lastTurns.set(`${rank} ${project}`, this.turns)
    return next
  }
}
