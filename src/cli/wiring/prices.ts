import type { Gate } from '../../domain/gate.ts'
import { tradeRefusal } from '../../store/trade-caps.ts'
import type { Foundation } from './foundation.ts'

/** Only to refuse early. Room under the caps is taken when an intent is accepted. */
export function priceGates({ db, config }: Foundation): Gate[] {
  return [(route) => tradeRefusal(db, config.pricing.tradeCaps, route, Date.now())]
}
