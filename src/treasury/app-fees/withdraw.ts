import { encodeFunctionData, erc20Abi } from 'viem'
import { readBalances } from '../../chain/evm/balances.ts'
import { type Chain, type Chains, requireChain, requireToken } from '../../chain/evm/chain.ts'
import { refuseUnlessSendable } from '../../chain/evm/gas/refusal.ts'
import { readMerged } from '../../chain/evm/merged-reads.ts'
import { priceOf, priceReads } from '../../chain/evm/prices.ts'
import type { TokenConfig } from '../../config/chain.ts'
import type { Config } from '../../config/schema.ts'
import type { NewAction } from '../../domain/action.ts'
import { nativeToken } from '../../domain/address.ts'
import { BelayError } from '../../domain/errors.ts'
import { amountDown, max, oneUsd, usdToMicrosDown, usdToNumber } from '../../domain/money.ts'
import type { TokenRef } from '../../domain/request.ts'
import {
  type NewWithdrawal,
  numberedWithdrawals,
  openWithdrawal,
  refuseIfWithdrawing,
  reservationOf,
  withdrawalOwner,
} from '../../store/app-fees.ts'
import type { Database } from '../../store/database.ts'
import { refuseIfPaused } from '../../store/pause.ts'
import { findProject } from '../../store/projects.ts'
import { findForgottenPayouts } from './forgotten.ts'
import { nextNumber } from './numbers.ts'
import { paymentName, withdrawalIdOf } from './payment.ts'

const paymentCap = { gas: 150_000n, newState: { slot: 2 } }
/** The operator pays the gas, so dust stays where it is. */
const leastWithdrawal = oneUsd / 100n

/** Fees are counted in dollars, so they are paid in the dollar tokens that the treasury holds. */
export function payoutTokens(chain: Chain): TokenConfig[] {
  return chain.config.tokens.filter((token) => token.stable && token.stocked && token.address !== nativeToken)
}

function paymentOf({ id, projectId, chainId, token, amount, payoutAddress }: NewWithdrawal): NewAction {
  const data = encodeFunctionData({ abi: erc20Abi, functionName: 'transfer', args: [payoutAddress, amount] })
  const calls = [{ to: token, value: 0n, data }]
  const requester = { projectId, payer: payoutAddress, plain: true }
  return {
    requester,
    unpaid: 'itself',
    owner: withdrawalOwner(id),
    kind: 'own',
    name: paymentName,
    chainId,
    calls,
    ...paymentCap,
    once: true,
    keepLogs: true,
  }
}

/** Starts paying a project all that it may withdraw, and gives the withdrawal's id. */
export async function withdrawAppFees(
  deps: { db: Database; chains: Chains; config: Config },
  projectId: string,
  target: { chainId: number; token: TokenRef },
): Promise<string> {
  const { db, chains } = deps
  const chain = requireChain(chains, target.chainId, 'targetChainId')
  const token = requireToken(chain, target.token, 'targetToken')
  if (!payoutTokens(chain).includes(token))
    throw new BelayError('invalid-request', `${token.symbol} is not a withdrawal target.`, { field: 'targetToken' })
  await refuseIfPaused(db)
  await refuseIfWithdrawing(db, projectId)
  await findForgottenPayouts({ db, chains }, projectId)
  const number = nextNumber(await numberedWithdrawals(db, projectId))
  const { payoutAddress, appFeesWithdrawable: value = 0n } = (await findProject(db, projectId)) ?? {}
  await refuseIfWithdrawing(db, projectId)
  if (!payoutAddress)
    throw new BelayError('invalid-request', 'The project has no payout address. Ask the operator to set one.')
  if (value < leastWithdrawal)
    throw new BelayError('invalid-request', `The withdrawable balance is below $${usdToNumber(leastWithdrawal)}.`)

  const createdAt = Date.now()
  const price = priceOf(chain.config, token, await readMerged(chain, priceReads(chain.config, [token])), createdAt)
  const withdrawal: NewWithdrawal = {
    id: withdrawalIdOf(projectId, number),
    number,
    projectId,
    valueMicros: usdToMicrosDown(value),
    chainId: chain.id,
    treasury: chain.contracts.treasury,
    token: token.address,
    // The project picks the chain and the moment, so a feed that reads low must not buy it more tokens.
    amount: amountDown(value, { ...price, usd: max(price.usd, oneUsd) }),
    payoutAddress,
    createdAt,
  }
  const payment = paymentOf(withdrawal)
  await refuseUnlessSendable(deps, chain, payment)
  await openWithdrawal(db, withdrawal, payment, await readBalances(chain, [reservationOf(withdrawal)]))
  return withdrawal.id
}
