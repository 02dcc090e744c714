import { isHex } from 'viem'
import type { Logger } from '../../../runtime/log.ts'
import type { Waiter } from './budget.ts'
import type { RpcCall } from './call.ts'
import { RpcError } from './errors.ts'
import { ShownHeight } from './height.ts'
import { MeteredEndpoint, type UrlSettings } from './metered.ts'
import { isEssential, RefusedMethods, refusesShape } from './refused-methods.ts'

/** How a URL compares with the chain's others. */
export type Standing = 'good' | 'behind' | 'ahead' | 'forked'

const failuresUntilDown = 5
const longestPauseMs = 30_000

/** One of a chain's URLs, with what is known of it. */
export class Upstream {
  readonly index: number
  readonly log: Logger
  readonly endpoint: MeteredEndpoint
  readonly refused = new RefusedMethods()
  standing: Standing = 'good'
  lagBlocks = 0
  readonly height = new ShownHeight()
  private readonly settings: UrlSettings
  private chainId: number | undefined
  private failures = 0
  private pausedUntil = 0
  private readingHeight: Promise<unknown> | undefined

  constructor(settings: UrlSettings) {
    this.settings = settings
    this.index = settings.index
    this.log = settings.log
    this.endpoint = new MeteredEndpoint(settings)
  }

  get isDown(): boolean {
    return this.failures >= failuresUntilDown
  }

  get pauseLeftMs(): number {
    return Math.max(0, this.pausedUntil - Date.now())
  }

  /** One attempt, in its turn. */
  async ask(call: RpcCall): Promise<unknown> {
    try {
      if (this.chainId !== this.settings.chainId && (await this.readChainId(call)) !== this.settings.chainId)
        throw new RpcError('transient', `The URL serves chain ${this.chainId}`)
      if (call.method === 'eth_getLogs') await this.requireHeight(call)
      const result = await this.send(call, call.method, call.params)
      this.failures = 0
      this.refused.noteServed(call.shape)
      return result
    } catch (error) {
      throw error instanceof RpcError ? await this.diagnose(call, error) : error
    }
  }

  async readChainId(waiter: Waiter): Promise<number> {
    this.chainId = Number(await this.check(waiter, 'eth_chainId'))
    return this.chainId
  }

  noteFailure(err: unknown): void {
    this.failures += 1
    this.pausedUntil = Date.now() + Math.min(longestPauseMs, 500 * 2 ** this.failures)
    if (this.failures === failuresUntilDown) this.log.warn({ err }, 'An RPC URL keeps failing')
  }

  /** Decides what an error says of the URL, and returns the error for the caller. */
  private async diagnose(call: RpcCall, error: RpcError): Promise<RpcError> {
    const { method, shape } = call
    if (error.isLimit)
      return this.endpoint.wasLimitedAlone(error) && this.refused.isAlwaysLimited(shape)
        ? this.turnOff(shape, error)
        : error
    if (error.lacks === 'old-state' && (call.params() as unknown[]).some((param) => isBlockNumber(param)))
      return new RpcError('rejected', error.message, { code: error.code })
    const refusal = error.lacks ? refusesShape(method, call.params(), error) : 'no'
    if (refusal === 'yes' || (refusal === 'maybe' && (await this.servesOthers(call)))) {
      const refused = this.turnOff(shape, error)
      return isEssential(shape) && method !== 'eth_getLogs' ? error : refused
    }
    if (error.fault === 'rejected') this.failures = 0
    // Providers refuse a wide log range in any words and under any status. Neither that nor a large body is an outage.
    else if (method !== 'eth_getLogs' && error.status !== 413) this.noteFailure(error)
    return error
  }

  private turnOff(shape: string, err: RpcError): RpcError {
    this.failures = 0
    if (!this.refused.errorFor(shape)) this.log.warn({ err, method: shape }, 'An RPC URL refuses a method')
    return this.refused.noteRefused(shape, err)
  }

  private servesOthers(waiter: Waiter): Promise<boolean> {
    return this.readHeight(waiter).then(
      () => true,
      (error: unknown) => {
        if (error instanceof RpcError && !error.isLimit) return false
        throw error
      },
    )
  }

  /** Asked for logs past its head, a node may answer with those it has, and the rest would never be read. */
  private async requireHeight(call: RpcCall): Promise<void> {
    const wanted = Number((call.params() as [{ toBlock?: string }])[0].toBlock)
    if (wanted > this.height.number) await this.readHeight(call)
    if (wanted > this.height.number) throw new RpcError('transient', `The node is behind block ${wanted}`)
  }

  /** Shared, so it takes nobody's low rank. */
  private readHeight({ since }: Waiter): Promise<unknown> {
    const waiter: Waiter = { since, priority: { rank: 'settlement', projects: new Set() } }
    this.readingHeight ??= this.check(waiter, 'eth_blockNumber').finally(() => {
      this.readingHeight = undefined
    })
    return this.readingHeight
  }

  /** A call of our own, whose error must not pass for an answer to the caller's. */
  private check(waiter: Waiter, method: string): Promise<unknown> {
    return this.send(waiter, method, () => []).catch((error: unknown) => {
      throw error instanceof RpcError && !error.isLimit ? new RpcError('transient', error.message) : error
    })
  }

  private async send(waiter: Waiter, method: string, params: () => unknown): Promise<unknown> {
    const result = await this.endpoint.call(waiter, method, params)
    this.height.note(method, params(), result)
    return result
  }
}

function isBlockNumber(param: unknown): boolean {
  return isHex(param) && param.length <= 18
}
