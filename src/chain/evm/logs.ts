import {
  type Abi,
  type Address,
  type ContractEventName,
  type Hex,
  type Log,
  type LogTopic,
  numberToHex,
  parseEventLogs,
  type RpcLog,
} from 'viem'
import type { EventLog } from '../../domain/action.ts'
import { lower } from '../../domain/address.ts'
import { isMethodRefused, isProviderLimited } from './rpc/errors.ts'
import type { CallOptions, Rpc } from './rpc/rpc.ts'

export type LogFilter = { address?: Address | Address[]; topics: LogTopic[] }
export type ChainLog = EventLog & { txHash: Hex; blockNumber: number; blockHash: Hex }

type SearchOptions = CallOptions & { matches?(log: ChainLog): boolean }

export function toChainLog(raw: RpcLog): ChainLog {
  return {
    address: lower(raw.address),
    topics: raw.topics,
    data: raw.data,
    logIndex: Number(raw.logIndex),
    txHash: raw.transactionHash as Hex,
    blockNumber: Number(raw.blockNumber),
    blockHash: raw.blockHash as Hex,
  }
}

/** The logs that decode as one event, in order. The caller must check who emitted each. */
export function eventsIn<const Contract extends Abi, Name extends ContractEventName<Contract>>(
  logs: readonly EventLog[],
  abi: Contract,
  eventName: Name,
): ReturnType<typeof parseEventLogs<Contract, true, Name>> {
  return parseEventLogs<Contract, true, Name>({ abi, eventName, logs: logs as unknown as Log[] })
}

const widestRange = 10_000

/** Reads logs in ranges that the provider accepts: halved after any error that the width could explain, and grown slowly. */
export class LogReader {
  private readonly rpc: Rpc
  private range = 1000

  constructor(rpc: Rpc) {
    this.rpc = rpc
  }

  /** The logs of as many blocks from `from` as one call allows, and the last block covered. `to` must be mined. */
  async next(
    filter: LogFilter,
    from: number,
    to: number,
    options?: CallOptions,
  ): Promise<{ logs: ChainLog[]; through: number }> {
    const { logs, blocks } = await this.read(filter, to - from + 1, (size) => [from, from + size - 1], options)
    return { logs, through: from + blocks - 1 }
  }

  async between(filter: LogFilter, from: number, to: number, options?: CallOptions): Promise<ChainLog[]> {
    const found: ChainLog[] = []
    for (let start = Math.max(0, from); start <= to; ) {
      const { logs, through } = await this.next(filter, start, to, options)
      for (const log of logs) found.push(log)
      start = through + 1
    }
    return found
  }

  /** The logs of the blocks `from` to `to`, one call's worth at a time, from the newest block back. */
  async *backwards(filter: LogFilter, from: number, to: number, options?: CallOptions): AsyncGenerator<ChainLog[]> {
    for (let end = to; end >= from; ) {
      const { logs, blocks } = await this.read(filter, end - from + 1, (size) => [end - size + 1, end], options)
      yield logs
      end -= blocks
    }
  }

  /** The newest log in the blocks `from` to `to` that passes the filter and `matches`. */
  async newest(
    filter: LogFilter,
    from: number,
    to: number,
    { matches = () => true, ...options }: SearchOptions = {},
  ): Promise<ChainLog | undefined> {
    for await (const logs of this.backwards(filter, from, to, options)) {
      const found = logs.findLast(matches)
      if (found) return found
    }
    return undefined
  }

  private async read(
    filter: LogFilter,
    wanted: number,
    bounds: (size: number) => [number, number],
    options?: CallOptions,
  ): Promise<{ logs: ChainLog[]; blocks: number }> {
    for (let size = Math.min(wanted, this.range); ; size = Math.floor(size / 2)) {
      const [from, to] = bounds(size)
      try {
        const raw = await this.rpc.request(
          'eth_getLogs',
          [{ ...filter, fromBlock: numberToHex(from), toBlock: numberToHex(to) }],
          options,
        )
        // Only a narrower range that then works shows that the width was at fault.
        if (size < Math.min(wanted, this.range)) this.range = size
        else if (size === this.range) this.range = Math.min(widestRange, Math.ceil(size * 1.1))
        return { logs: raw.filter((log) => !log.removed).map(toChainLog), blocks: size }
      } catch (error) {
        if (size <= 1 || this.rpc.isDown || isProviderLimited(error) || isMethodRefused(error)) throw error
      }
    }
  }
}
