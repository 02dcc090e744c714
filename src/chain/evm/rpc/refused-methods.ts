import { MethodRefusedError, type RpcError } from './errors.ts'

/** A URL that refuses one of these is simply failing. */
const basic = new Set(['eth_chainId', 'eth_blockNumber', 'eth_getBlockByNumber'])

/**
 * Nothing works without these, and a firewall may refuse one for what a single payer put in it. So they are never
 * turned off: a URL that refused one is only asked last.
 */
const essential = new Set([
  'eth_call',
  'eth_estimateGas',
  'eth_getBalance',
  'eth_getBlockByHash',
  'eth_getCode',
  'eth_getLogs',
  'eth_getStorageAt',
  'eth_getTransactionByHash',
  'eth_getTransactionCount',
  'eth_getTransactionReceipt',
  'eth_sendRawTransaction',
])

const logsOfAnyAddress = 'eth_getLogs without an address'
const firstOffMs = 30_000
const longestOffMs = 600_000
const mostLimitedAlone = 4

type LogQuery = { address?: unknown; fromBlock?: string; toBlock?: string }

/** What a provider allows or refuses as a whole: a method, or one shape of it. */
export function shapeOf(method: string, params: unknown): string {
  return method === 'eth_getLogs' && !(params as [LogQuery])[0].address ? logsOfAnyAddress : method
}

export function isEssential(shape: string): boolean {
  return essential.has(shape)
}

/** `maybe`: a URL whose key has been revoked says the same, so it holds only if other calls work. */
export function refusesShape(method: string, params: unknown, { lacks, code }: RpcError): 'yes' | 'maybe' | 'no' {
  if (!lacks || lacks === 'old-state' || basic.has(method)) return 'no'
  if (lacks === 'log-address') return shapeOf(method, params) === logsOfAnyAddress ? 'yes' : 'no'
  if (code === -32601) return 'yes'
  if (method !== 'eth_getLogs') return 'maybe'
  // A wide range is refused in any words and under any status.
  const [{ fromBlock, toBlock }] = params as [LogQuery]
  return fromBlock === toBlock ? 'maybe' : 'no'
}

/** The shapes of call that one URL has lately refused. */
export class RefusedMethods {
  private readonly refused = new Map<string, { error: MethodRefusedError; until: number; offMs: number }>()
  private readonly limitedAlone = new Map<string, number>()

  get shapes(): string[] {
    return [...this.refused.keys()].filter((shape) => this.errorFor(shape))
  }

  errorFor(shape: string): MethodRefusedError | undefined {
    const entry = this.refused.get(shape)
    return entry && performance.now() < entry.until ? entry.error : undefined
  }

  noteRefused(shape: string, { message, code }: RpcError): MethodRefusedError {
    const known = this.errorFor(shape)
    if (known) return known
    const earlier = isEssential(shape) ? undefined : this.refused.get(shape)
    const offMs = earlier ? Math.min(longestOffMs, 2 * earlier.offMs) : firstOffMs
    const error = new MethodRefusedError(`${shape} is refused: ${message}`, code)
    this.refused.set(shape, { error, until: performance.now() + offMs, offMs })
    return error
  }

  /**
   * For a 429 that came while other calls were being answered. True once a shape has had nothing else: its own limit
   * is then nil, and it must not keep slowing the rest.
   */
  isAlwaysLimited(shape: string): boolean {
    if (isEssential(shape) || basic.has(shape)) return false
    const times = (this.limitedAlone.get(shape) ?? 0) + 1
    this.limitedAlone.set(shape, times)
    return times >= mostLimitedAlone
  }

  noteServed(shape: string): void {
    this.limitedAlone.delete(shape)
    this.refused.delete(shape)
  }
}
