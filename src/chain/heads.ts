import { WebSocket } from 'undici'
import { type Hex, numberToHex } from 'viem'
import type { ChainConfig } from '../config/chain.ts'
import { pause, type Unsubscribe } from '../runtime/loop.ts'
import { chainUnavailable } from './rpc/errors.ts'
import type { Rpc } from './rpc/rpc.ts'

export type Head = { number: number; hash: Hex; parentHash: Hex; timestamp: number; baseFee: bigint }

type RawHead = { number: Hex | null; hash: Hex | null; parentHash: Hex; timestamp: Hex; baseFeePerGas?: Hex | null }

function toHead(raw: RawHead | null | undefined): Head | undefined {
  if (!raw?.number || !raw.hash) return undefined
  const { hash, parentHash } = raw
  return {
    number: Number(raw.number),
    hash,
    parentHash,
    timestamp: Number(raw.timestamp),
    baseFee: BigInt(raw.baseFeePerGas ?? 0),
  }
}

const reconnectAfterMs = 1000

/** Follows a chain's newest block: pushed over a WebSocket where there is one, and polled in any case. */
export class Heads {
  private readonly rpc: Rpc
  private readonly config: ChainConfig
  private readonly listeners = new Set<(head: Head) => void>()
  private newest: Head | undefined
  private seenAt = 0
  private pushing = false
  private fetching: Promise<Head> | undefined

  constructor(rpc: Rpc, config: ChainConfig) {
    this.rpc = rpc
    this.config = config
  }

  /** The last head seen, however long ago. Its number can fall, after a reorg or on a node that lags. */
  get last(): Head | undefined {
    return this.newest
  }

  /** A head that the chain confirmed within the last few polls. */
  async current(): Promise<Head> {
    return this.newest && Date.now() - this.seenAt < 2 * this.pollIntervalMs ? this.newest : this.refresh()
  }

  refresh(): Promise<Head> {
    this.fetching ??= this.fetchLatest().finally(() => {
      this.fetching = undefined
    })
    return this.fetching
  }

  /** The canonical block at a height, or undefined if the node has none there. */
  async blockAt(number: number): Promise<Head | undefined> {
    return toHead(await this.rpc.request('eth_getBlockByNumber', [numberToHex(number), false]))
  }

  /** For a block that was seen to exist, so never less than 1. */
  confirmationsOf(blockNumber: number): number {
    return Math.max(1, (this.newest?.number ?? 0) - blockNumber + 1)
  }

  onHead(listener: (head: Head) => void): Unsubscribe {
    this.listeners.add(listener)
    return () => this.listeners.delete(listener)
  }

  async follow(stop: AbortSignal): Promise<void> {
    await Promise.all([this.poll(stop), this.subscribe(stop)])
  }

  private get pollIntervalMs(): number {
    const { blockTimeMs } = this.config
    return this.pushing ? Math.max(1000, blockTimeMs) : Math.min(1000, Math.max(50, blockTimeMs / 4))
  }

  private async fetchLatest(): Promise<Head> {
    const before = this.newest
    const head = toHead(await this.rpc.request('eth_getBlockByNumber', ['latest', false]))
    if (!head) throw chainUnavailable(this.config.id)
    // A later head was pushed while this answer was on its way.
    if (this.newest && this.newest !== before && this.newest.number > head.number) return this.newest
    this.see(head)
    return head
  }

  private see(head: Head): void {
    this.seenAt = Date.now()
    if (head.hash === this.newest?.hash) return
    this.newest = head
    for (const listener of this.listeners) listener(head)
  }

  private async poll(stop: AbortSignal): Promise<void> {
    while (!stop.aborted) {
      const known = this.newest
      const head = await this.refresh().catch(() => undefined)
      // A socket can go quiet without closing. Polling then takes over until it pushes again.
      if (head && known && head.number > known.number + 1) this.pushing = false
      await pause(this.pollIntervalMs, stop)
    }
  }

  private async subscribe(stop: AbortSignal): Promise<void> {
    const { wsUrls } = this.config
    for (let turn = 0; wsUrls.length > 0 && !stop.aborted; turn++) {
      await this.listenUntilClosed(wsUrls[turn % wsUrls.length] as string, stop)
      this.pushing = false
      await pause(reconnectAfterMs, stop)
    }
  }

  private listenUntilClosed(url: string, stop: AbortSignal): Promise<void> {
    return new Promise((resolve) => {
      const socket = new WebSocket(url)
      const send = (id: number, method: string, params: unknown[]): void =>
        socket.send(JSON.stringify({ jsonrpc: '2.0', id, method, params }))
      const close = (): void => {
        stop.removeEventListener('abort', close)
        // Closing a socket that is still connecting raises another error.
        socket.onerror = null
        socket.close()
        resolve()
      }
      stop.addEventListener('abort', close)
      socket.onerror = close
      socket.onclose = close
      socket.onopen = () => send(1, 'eth_chainId', [])
      socket.onmessage = ({ data }) => {
        try {
          const message = JSON.parse(String(data)) as { id?: number; result?: Hex; params?: { result?: RawHead } }
          if (message.id === 1)
            return Number(message.result) === this.config.id ? send(2, 'eth_subscribe', ['newHeads']) : close()
          const head = toHead(message.params?.result)
          if (!head) return
          this.pushing = true
          this.see(head)
        } catch {
          close()
        }
      }
    })
  }
}
