import { type Hex, numberToHex, type RpcTransaction } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { chainUnavailable, isMethodRefused, RpcError } from '../../chain/evm/rpc/errors.ts'
import {
  type CallTrace,
  type CoinTransfer,
  coinTransfer,
  type FlatTrace,
  transfersInCallTraces,
  transfersInFlatTraces,
} from './traces.ts'

/** Without a trace, only a receipt can tell whether a transaction succeeded. */
export type BlockCoins = { transfers: CoinTransfer[]; traced: boolean }

type Tracer = { read(block: Hex): Promise<CoinTransfer[]>; failures: number; pausedUntil: number }

const methodNotFound = -32601
const failuresUntilPause = 3
const pauseMs = 5 * 60_000

/** Reads a block's transfers of native coin in one call, by the best method that the node has. */
export class CoinReader {
  private readonly chain: Chain
  private readonly tracers: Tracer[]

  constructor(chain: Chain) {
    const { rpc } = chain
    this.chain = chain
    const reads: Tracer['read'][] = [
      async (block) => transfersInFlatTraces((await rpc.send('trace_block', [block])) as FlatTrace[]),
      async (block) =>
        transfersInCallTraces(
          (await rpc.send('debug_traceBlockByNumber', [block, { tracer: 'callTracer' }])) as CallTrace[],
        ),
    ]
    this.tracers = reads.map((read) => ({ read, failures: 0, pausedUntil: 0 }))
  }

  async read(blockNumber: number): Promise<BlockCoins> {
    const block = numberToHex(blockNumber)
    const faults = new Map<Tracer, unknown>()
    let found: BlockCoins | undefined
    for (const tracer of this.tracers.filter(({ pausedUntil }) => pausedUntil <= Date.now())) {
      try {
        found = { transfers: await tracer.read(block), traced: true }
        tracer.failures = 0
        break
      } catch (error) {
        faults.set(tracer, error)
      }
    }
    found ??= { transfers: await this.readTransactions(block), traced: false }
    // Only now is it clear that the method was at fault, and not the node.
    for (const [tracer, error] of faults) {
      const isMissing = isMethodRefused(error) || (error instanceof RpcError && error.code === methodNotFound)
      if (isMissing || ++tracer.failures >= failuresUntilPause) tracer.pausedUntil = Date.now() + pauseMs
    }
    return found
  }

  private async readTransactions(block: Hex): Promise<CoinTransfer[]> {
    const full = await this.chain.rpc.request('eth_getBlockByNumber', [block, true])
    if (!full) throw chainUnavailable(this.chain.id)
    return (full.transactions as RpcTransaction[]).flatMap(({ hash, from, to, value }) =>
      coinTransfer(hash, from, to, value),
    )
  }
}
