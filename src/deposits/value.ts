import { type Chain, findToken } from '../chain/evm/chain.ts'
import type { Deposit } from '../domain/deposit.ts'
import { hasCode } from '../domain/errors.ts'
import { type Usd, usdFromMicros, valueDown } from '../domain/money.ts'
import { readMarket } from '../routing/market.ts'
import { lastValued } from '../store/deposits/work.ts'
import type { DepositDeps } from './deps.ts'

/** A token that has left the config, or whose feed fails, is valued as its latest deposit was. Never use it to quote. */
export async function readValue({ db, config }: DepositDeps, chain: Chain, deposit: Deposit): Promise<Usd | undefined> {
  const { token, detail } = deposit
  try {
    if (findToken(chain, token))
      return valueDown(detail.remaining, (await readMarket(chain, config.pricing)).price(token))
  } catch (error) {
    if (!hasCode(error, 'no-price')) throw error
  }
  const last = await lastValued(db, deposit)
  return last && (usdFromMicros(last.valueMicros) * detail.remaining) / last.amount
}
