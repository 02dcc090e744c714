import type { Chain } from '../../chain/chain.ts'
import { nativeToken } from '../../domain/address.ts'
import { amountUp } from '../../domain/money.ts'
import { readMarket } from '../../routing/market.ts'
import type { AuditOptions } from '../../settlement/audit/audit.ts'
import { auditBooks } from '../../settlement/books/audit.ts'
import { booksDuty } from '../../settlement/books/keeper.ts'
import { adoptForgotten } from '../../settlement/books/recover.ts'
import type { Core } from './core.ts'
import type { Feature } from './feature.ts'

export { readReport } from '../../settlement/books/report.ts'

export function booksFeature({ db, chains, log }: Core): Feature {
  return {
    duties: [...chains.values()].map((chain) => booksDuty({ db, chain, log })),
    audit: (options) => auditBooks({ db, chains }, options),
  }
}

export function recoverBooks(
  { db, chains, config }: Pick<Core, 'db' | 'chains' | 'config'>,
  options?: AuditOptions,
): ReturnType<typeof adoptForgotten> {
  const refillCap = async (chain: Chain): Promise<bigint> =>
    amountUp(config.gas.refillUsdPerDay, (await readMarket(chain, config.pricing)).price(nativeToken))
  return adoptForgotten({ db, chains, refillCap }, options)
}
