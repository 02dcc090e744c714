import { min } from '../domain/money.ts'
import { type Origin, type QuoteContext, type Source, withSources } from './context.ts'
import type { Draft, Input } from './layer.ts'
import { preparationWork } from './preparation.ts'
import { total } from './work.ts'

/** Only a plain key is known to pay for its own transactions. Anyone may send a contract's. */
function cannotPrepare(context: QuoteContext, { market, coin }: Origin, inputs: readonly Input[]): boolean {
  if (context.request.account.type !== 'eoa') return false
  const work = total(...inputs.map((input) => preparationWork(context, input).payer))
  return work.gas > 0n && coin < market.weiFor(work)
}

/** Whether the draft asks the payer for an approval or a wrap on a chain where it lacks the gas to send one. */
export function lacksGas(context: QuoteContext, { origins }: Draft): boolean {
  return origins.some(({ origin, inputs }) => cannotPrepare(context, origin, inputs))
}

/** The context with only what is wrapped and approved already, on the chains where the payer lacks gas. */
export function withinPayersGas(context: QuoteContext): QuoteContext {
  const whole = (source: Source): Input => ({ source, amount: source.available })
  const ready = (source: Source): Source =>
    preparationWork(context, whole(source)).payer.gas === 0n
      ? source
      : { ...source, available: min(source.held, source.allowance) }
  const origins = context.origins.map((origin) => {
    if (!cannotPrepare(context, origin, origin.sources.map(whole))) return origin
    return withSources(
      origin,
      origin.sources.map(ready).filter(({ available }) => available > 0n),
    )
  })
  return { ...context, origins }
}
