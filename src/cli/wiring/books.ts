import type { Chain } from '../../chain/evm/chain.ts'
import { nativeToken } from '../../domain/address.ts'
import { amountUp } from '../../domain/money.ts'
import type { AuditOptions } from '../../engine/audit/finding.ts'
import { readMarket } from '../../routing/market.ts'
import { auditBooks } from '../../treasury/books/audit.ts'
import { booksJob } from '../../treasury/books/keeper.ts'
import { adoptForgotten } from '../../treasury/books/recover.ts'
import type { Feature } from './feature.ts'
import type { Core } from './foundation.ts'

export { readReport } from '../../treasury/books/report.ts'

export function booksFeature({ db, chains, log }: Core): Feature {
  return {
    jobs: [...chains.values()].map((chain) => booksJob({ db, chain, log })),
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
