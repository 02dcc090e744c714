import { type Feed, maxAgeFor } from '../../config/presets/feeds.ts'
import { type Preset, presets } from '../../config/presets/networks.ts'
import { pricingWarnings } from '../../config/pricing-warnings.ts'
import { finalitySeconds, shortRefundDelay } from '../../config/refund-delay.ts'
import type { Config } from '../../config/schema.ts'
import { lower } from '../../domain/address.ts'
import { allLayers } from '../../layers/all.ts'
import { type Check, fail, okUnless, warn } from './check.ts'

/** Alchemy's clients give up after this long. */
const patienceSeconds = 60

function slowAnswers({ chains, wallet, server }: Config): Check[] {
  const answers = [
    ['wallet.confirmations', wallet.confirmations, 'a wallet call reads 200'],
    ['server.sdkConfirmations', server.sdkConfirmations, "the vendor's SDK is told COMPLETED"],
  ] as const
  return answers.flatMap(([key, confirmations, event]) => {
    const waits = chains.map((chain) => {
      const finalityDepth = Math.min(chain.finalityDepth, confirmations ?? chain.finalityDepth)
      return { name: chain.name, seconds: Math.ceil(finalitySeconds({ ...chain, finalityDepth })) }
    })
    const [slowest] = waits.toSorted((a, b) => b.seconds - a.seconds)
    if (!slowest || slowest.seconds < patienceSeconds) return []
    const cause = confirmations === undefined ? `Without ${key}` : `With ${key} at ${confirmations}`
    const detail = `${cause}, ${event} only after ${slowest.seconds} s or more on ${slowest.name}.`
    return warn('settings', detail, 'Clients give up sooner. Set it to 1 to answer once the block is mined.')
  })
}

function staleFeeds({ chains }: Config): Check[] {
  return chains.flatMap(({ id, name, tokens }) => {
    const known = Object.values<Preset>(presets).find((preset) => preset.id === id)?.feeds ?? {}
    return Object.values<Feed>(known).flatMap(({ address, updates }) => {
      const lax = tokens.filter(
        ({ feed }) => updates && feed.address === lower(address) && feed.maxAgeSeconds > 4 * maxAgeFor(updates),
      )
      if (!updates || lax.length === 0) return []
      const symbols = lax.map(({ symbol }) => symbol).join(' and ')
      const detail = `On ${name}, the price of ${symbols} may be ${lax[0]?.feed.maxAgeSeconds} s old, though its feed updates every ${updates.heartbeatSeconds} s.`
      return warn('settings', detail, `Set "maxAgeSeconds" to ${maxAgeFor(updates)}, so that a dead feed stops quotes.`)
    })
  })
}

/** Settings that are valid, and unsafe or slow. */
export function checkSettings(config: Config): Check[] {
  const problems: Check[] = []
  const short = shortRefundDelay(config)
  if (short) problems.push(fail('settings', short.detail, short.remedy))
  if (config.deposits.refundSigner && config.deposits.refundToAnyone)
    problems.push(
      warn(
        'settings',
        "With deposits.refundToAnyone, an API key can refund its project's deposits to any address.",
        'Set "refundToAnyone": false under "deposits".',
      ),
    )
  problems.push(...slowAnswers(config), ...staleFeeds(config))
  const warnings = [...allLayers.flatMap((layer) => layer.warnings?.(config) ?? []), ...pricingWarnings(config)]
  problems.push(...warnings.map(({ detail, remedy }) => warn('settings', detail, remedy)))
  return okUnless(problems, 'settings', 'No setting is known to be unsafe.')
}
