import { decodeAbiParameters, type Hex, parseAbiParameters, size, toFunctionSelector } from 'viem'
import type { ChainConfig, TokenConfig } from '../../config/chain.ts'
import { BelayError } from '../../domain/errors.ts'
import { oneUsd, type Price } from '../../domain/money.ts'
import type { Answers } from './merged-reads.ts'
import type { Read } from './multicall-codec.ts'

const latestRoundData = toFunctionSelector('latestRoundData()')
const decimals = toFunctionSelector('decimals()')
const roundParameters = parseAbiParameters('uint80, int256, uint256, uint256, uint80')

export type Round = { answer: bigint; startedAt: number; updatedAt: number }

function toRound(data: Hex | undefined): Round | undefined {
  if (!data || size(data) < 32 * roundParameters.length) return undefined
  const [, answer, startedAt, updatedAt] = decodeAbiParameters(roundParameters, data)
  return { answer, startedAt: Number(startedAt), updatedAt: Number(updatedAt) }
}

/** What `priceOf` needs to have been read. */
export function priceReads(chain: ChainConfig, tokens: readonly TokenConfig[]): Read[] {
  const feeds = tokens.flatMap(({ feed }) => [latestRoundData, decimals].map((data) => ({ to: feed.address, data })))
  return chain.sequencerFeed ? [...feeds, { to: chain.sequencerFeed, data: latestRoundData }] : feeds
}

/** `graceLeftSeconds` is set once the sequencer is back, while the feeds catch up. */
export type Outage = { reason: string; graceLeftSeconds?: number }

/** Why the chain's uptime feed rules out its prices. `startedAt` is when the status last changed. */
export function sequencerOutage(chain: ChainConfig, answers: Answers, nowMs: number): Outage | undefined {
  if (!chain.sequencerFeed) return undefined
  const round = toRound(answers.of({ to: chain.sequencerFeed, data: latestRoundData }))
  // An uptime feed that was never initialised answers 0, which means "up", with a start of 0.
  if (round?.answer !== 0n || round.startedAt === 0) return { reason: "the chain's sequencer is down" }
  const graceLeftSeconds = chain.sequencerGraceSeconds - Math.max(0, Math.floor(nowMs / 1000) - round.startedAt)
  if (graceLeftSeconds <= 0) return undefined
  const reason = `the chain's sequencer is back from an outage, and its grace period has ${graceLeftSeconds} s left`
  return { reason, graceLeftSeconds }
}

/** Throws unless the feed has a fresh, positive answer: a missing price must never count as zero. */
export function priceOf(chain: ChainConfig, token: TokenConfig, answers: Answers, nowMs: number): Price {
  const refuse = (cause: string, more?: Record<string, unknown>): BelayError =>
    new BelayError('no-price', `There is no price for ${token.symbol} on chain ${chain.id}: ${cause}.`, {
      context: { chainId: chain.id, token: token.address, ...more },
    })
  const outage = sequencerOutage(chain, answers, nowMs)
  if (outage)
    throw refuse(outage.reason, { reason: 'sequencer-outage', retryAfterSeconds: outage.graceLeftSeconds ?? 60 })
  const round = toRound(answers.of({ to: token.feed.address, data: latestRoundData }))
  const scale = answers.of({ to: token.feed.address, data: decimals })
  const usd = round && scale ? (round.answer * oneUsd) / 10n ** BigInt(scale) : 0n
  if (!round || usd <= 0n) throw refuse('its feed has no answer')
  const age = Math.floor(nowMs / 1000) - round.updatedAt
  if (age > token.feed.maxAgeSeconds) throw refuse(`its feed is stale, at ${age} s old`)
  return { usd, decimals: token.decimals }
}
