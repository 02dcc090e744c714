import { type Hex, numberToHex } from 'viem'
import type { ChainConfig } from '../../../config/chain.ts'
import { pause, type Unsubscribe } from '../../../runtime/loop.ts'
import { withPriority } from '../../../runtime/priority.ts'
import { chainUnavailable } from '../rpc/errors.ts'
import type { Rpc } from '../rpc/rpc.ts'
import { TaggedBlock } from './finality.ts'
import { idleGapMsOf, isLocal, Pace, steadyGapMs } from './pace.ts'
import { listenForHeads } from './socket.ts'
import { type BlockId, BlockView, type Head, toHead } from './view.ts'

export type { BlockId, Head }

const reconnectAfterMs = 1000
/** Time for a poll's answer to arrive. */
const answerMs = 1000
/** A socket's node can fall behind and go on pushing, which only a poll shows. */
const socketCheckMs = 30_000

/** The one view of a chain's newest blocks and of what is final: pushed over a WebSocket, or else polled. */
export class Heads {
  /** How often work that no payer waits for should look at the chain. */
  readonly idleGapMs: number
  /** A development chain: it is polled at one quick pace, and nothing waits to save calls. */
  readonly isLocal: boolean
  /** No reorg is expected at all. */
  readonly isFinalAtOnce: boolean
  private readonly rpc: Rpc
  private readonly config: ChainConfig
  private readonly pace: Pace
  private readonly view = new BlockView((number) => withPriority('settlement', () => this.blockAt(number)))
  private readonly tagged: TaggedBlock | undefined
  private readonly listeners = new Set<(head: Head) => void>()
  private readonly dueListeners = new Set<() => void>()
  private newest: Head | undefined
  private transactions: readonly unknown[] = []
  private seenAt = 0
  private askedAt = 0
  private currentUntil = 0
  private pushing = false
  private fetching: Promise<Head> | undefined
  private replan: (() => void) | undefined

  constructor(rpc: Rpc, config: ChainConfig) {
    this.rpc = rpc
    this.config = config
    this.pace = new Pace(config)
    this.tagged = config.finalityTag && new TaggedBlock(rpc, config, config.finalityTag)
    this.idleGapMs = idleGapMsOf(config)
    this.isLocal = isLocal(config)
    this.isFinalAtOnce = config.finalityDepth === 1 && !this.tagged
  }

  /** The last head seen, however long ago. Its number can fall, after a reorg or on a node that lags. */
  get last(): Head | undefined {
    return this.newest
  }

  get isHalted(): boolean {
    return this.pace.isHalted(performance.now())
  }

  /** The head as of the last poll. While the chain is followed and answers, it costs no call. */
  async current(): Promise<Head> {
    return this.newest && performance.now() < this.currentUntil ? this.newest : this.refresh()
  }

  refresh(): Promise<Head> {
    this.fetching ??= withPriority('settlement', () => this.fetchLatest()).finally(() => {
      this.fetching = undefined
      this.replan?.()
    })
    return this.fetching
  }

  /** The canonical block at a height, read anew, or undefined if the node has none there. */
  async blockAt(number: number): Promise<Head | undefined> {
    return toHead(await this.rpc.request('eth_getBlockByNumber', [numberToHex(number), false]))
  }

  /** The hash at a height as of the last head. Callers share one read, and parent hashes often spare even that. */
  hashAt(number: number): Promise<Hex | undefined> {
    return this.view.hashAt(number)
  }

  /** The hash at a height if parent hashes lead there from the last head. */
  linkedHash(number: number): Hex | undefined {
    return this.view.linkedHash(number)
  }

  /** As of a head that is at most a block old. */
  async isCanonical({ blockNumber, blockHash }: BlockId): Promise<boolean> {
    if (!this.isLocal) await this.fetching
    const isFresh = performance.now() - this.seenAt < Math.min(1000, this.config.blockTimeMs)
    return blockHash === (isFresh ? await this.hashAt(blockNumber) : (await this.blockAt(blockNumber))?.hash)
  }

  /** Whether the last head is known to hold a transaction. */
  holds(txHash: Hex): boolean {
    return this.transactions.includes(txHash)
  }

  /** The newest height that is final, by the chain's tag or by depth. It is negative while none is. */
  async finalNumber(): Promise<number> {
    if (this.tagged) return (await this.tagged.read()).number
    return (await this.current()).number - this.config.finalityDepth + 1
  }

  async finalBlock(): Promise<Head | undefined> {
    return this.tagged ? this.tagged.read() : this.view.blockAt(Math.max(0, await this.finalNumber()))
  }

  /** For a block that was seen to exist. With a tag, it reaches `finalityDepth` when the tag reaches the block. */
  confirmationsOf(blockNumber: number): number {
    const count = Math.max(1, (this.newest?.number ?? 0) - blockNumber + 1)
    if (!this.tagged) return count
    const { finalityDepth } = this.config
    const isFinal = blockNumber <= (this.tagged.last?.number ?? -1)
    return isFinal ? Math.max(count, finalityDepth) : Math.min(count, finalityDepth - 1)
  }

  /** Says that a payer waits for a block, by default the next, so that it is asked for as soon as it is due. */
  waitFor(blockNumber?: number): void {
    if (this.replan && this.pace.want(blockNumber)) this.replan()
  }

  /** A transaction went out, so a block is expected even of a chain that seemed halted. */
  noteBroadcast(): void {
    this.pace.noteBroadcast(performance.now())
    this.waitFor()
    this.replan?.()
  }

  onHead(listener: (head: Head) => void): Unsubscribe {
    this.listeners.add(listener)
    return () => this.listeners.delete(listener)
  }

  /** Tells of a pushed head, and of a poll that expects one, so that other reads can travel beside that poll. */
  onBlockDue(listener: () => void): Unsubscribe {
    this.dueListeners.add(listener)
    return () => this.dueListeners.delete(listener)
  }

  async follow(stop: AbortSignal): Promise<void> {
    await Promise.all([this.poll(stop), this.subscribe(stop)])
  }

  private async fetchLatest(): Promise<Head> {
    const before = this.newest
    const askedAt = performance.now()
    this.pace.notePoll(askedAt)
    this.askedAt = askedAt
    const isExpected = this.pace.isBlockDue(askedAt)
    if (isExpected) this.announceDue()
    const raw = await this.rpc.request('eth_getBlockByNumber', ['latest', false]).catch((error: unknown) => {
      if (!this.pushing) this.currentUntil = 0
      throw error
    })
    const head = toHead(raw)
    if (!head) throw chainUnavailable(this.config.id)
    // A later head was pushed while this answer was on its way.
    if (this.newest && this.newest !== before && this.newest.number > head.number) return this.newest
    // A socket can go quiet without closing. Polling then takes over until it pushes again.
    if (this.newest && head.number > this.newest.number + 1) this.pushing = false
    this.see(head, askedAt, raw?.transactions)
    // If the block time is set too high, every block comes before it is due.
    if (!isExpected && head.hash !== before?.hash) this.announceDue()
    return head
  }

  private announceDue(): void {
    for (const listener of this.dueListeners) listener()
  }

  private see(head: Head, at: number, transactions: readonly unknown[] = []): void {
    this.seenAt = performance.now()
    this.pace.noteHead(head.number, at)
    const isPaced = this.replan !== undefined && (this.pushing || !this.isLocal)
    this.currentUntil = isPaced
      ? Math.max(this.pace.nextIdlePollAt(), this.quietAt) + answerMs
      : this.seenAt + 2 * steadyGapMs(this.config)
    if (head.hash === this.newest?.hash) return
    this.newest = head
    this.transactions = transactions
    this.view.moveTo(head)
    for (const listener of this.listeners) listener(head)
  }

  /** When a socket that pushes will have been silent, or unchecked, for too long. */
  private get quietAt(): number {
    if (!this.pushing) return 0
    return Math.min(this.seenAt + Math.max(1000, 1.5 * this.config.blockTimeMs), this.askedAt + socketCheckMs)
  }

  private async poll(stop: AbortSignal): Promise<void> {
    let resume = (): void => undefined
    const wake = (): void => resume()
    this.replan = wake
    stop.addEventListener('abort', wake)
    while (!stop.aborted) {
      const waitMs = Math.max(this.pace.nextPollAt(), this.quietAt) - performance.now()
      if (waitMs > 0) {
        const timer = setTimeout(wake, waitMs)
        await new Promise<void>((resolve) => {
          resume = resolve
        })
        clearTimeout(timer)
        continue
      }
      await this.refresh().catch(() => undefined)
      this.tagged?.read().catch(() => undefined)
    }
    stop.removeEventListener('abort', wake)
    this.replan = undefined
  }

  private async subscribe(stop: AbortSignal): Promise<void> {
    const { id, wsUrls } = this.config
    const onPush = (head: Head): void => {
      // Polling stays in charge until the socket has caught up with it.
      if (!this.pushing && this.newest && head.number < this.newest.number) return
      this.pushing = true
      this.see(head, performance.now())
      this.announceDue()
      this.tagged?.read().catch(() => undefined)
    }
    for (let turn = 0; wsUrls.length > 0 && !stop.aborted; turn++) {
      await listenForHeads(wsUrls[turn % wsUrls.length] as string, id, onPush, stop)
      this.pushing = false
      this.replan?.()
      await pause(reconnectAfterMs, stop)
    }
  }
}
