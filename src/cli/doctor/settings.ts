import { pricingWarnings } from '../../config/pricing-warnings.ts'
import { shortRefundDelay } from '../../config/refund-delay.ts'
import type { Config } from '../../config/schema.ts'
import { type Check, fail, okUnless, warn } from './check.ts'

/** Settings that are valid and unsafe. */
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
  problems.push(...pricingWarnings(config).map(({ detail, remedy }) => warn('settings', detail, remedy)))
  return okUnless(problems, 'settings', 'No setting is known to be unsafe.')
}
