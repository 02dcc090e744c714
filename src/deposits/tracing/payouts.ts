import type { Address, Hex } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { outcomesIn } from '../../chain/evm/outcomes.ts'
import { minedReceipt } from '../../chain/evm/receipts.ts'
import { chainUnavailable } from '../../chain/evm/rpc/errors.ts'
import type { Outcome } from '../../domain/action.ts'
import { lower } from '../../domain/address.ts'
import type { ContractVersion } from '../../domain/contract-version.ts'
import type { DepositAccount } from '../../domain/deposit.ts'
import type { Delivery, Order, Terms, TokenAmount } from '../../domain/order.ts'
import { deploymentOn, versionOf } from '../../protocol/deployments.ts'
import { actionsIn } from '../../protocol/treasury.ts'

type Paid = { funds: TokenAmount; outcome: Outcome }
export type PaidRefund = Paid & { kind: 'refund'; id: string; to: Address }
/** `id` is its intent's. */
export type PaidOrder = Paid & {
  kind: 'order'
  id: string
  contractVersion: ContractVersion
  delivery: Delivery
  terms: Terms
}

/** Funds that the treasury had a deposit account pay out. */
export type Payout = PaidRefund | PaidOrder

function lowered({ token, amount }: TokenAmount): TokenAmount {
  return { token: lower(token), amount }
}

function paidOrder(
  { payer, nonce, inputs: [input], mandate }: Order,
  contractVersion: ContractVersion,
  outcome: Outcome,
): PaidOrder[] {
  const { target, destOps, minGas } = mandate
  const terms = versionOf(contractVersion).orders.decodeTerms(mandate.terms)
  if (!terms || !input) return []
  const delivery: Delivery = {
    payer: lower(payer),
    nonce,
    minGas,
    terms: mandate.terms,
    target: { ...target, recipient: lower(target.recipient), tokenOut: target.tokenOut.map(lowered) },
    destOps: { ...destOps, ops: destOps.ops.map((call) => ({ ...call, to: lower(call.to) })) },
  }
  return [{ kind: 'order', id: `${nonce}`, contractVersion, funds: lowered(input), delivery, terms, outcome }]
}

/** What one transaction paid out of an account. Its calldata holds each whole order, which no log does. */
export async function payoutsIn(
  chain: Chain,
  txHash: Hex,
  { address: account, contractVersion }: DepositAccount,
): Promise<Payout[]> {
  const { deposits, bridges, orderIn } = deploymentOn(chain, contractVersion)
  const { treasury } = chain.contracts
  const [receipt, transaction] = await Promise.all([
    minedReceipt(chain, txHash),
    chain.rpc.request('eth_getTransactionByHash', [txHash]),
  ])
  if (!receipt || !transaction) throw chainUnavailable(chain.id)
  // Otherwise it was the recipient's own withdrawal.
  if (transaction.to?.toLowerCase() !== treasury) return []
  const actions = actionsIn(transaction.input)
  const outcomes = outcomesIn(
    receipt,
    chain.contracts,
    actions.map(({ id }) => ({ id, keepLogs: true })),
  )
  return actions.flatMap(({ id, calls }): Payout[] => {
    const outcome = outcomes.get(id)
    if (!outcome?.ok) return []
    const refunds = deposits
      .refundsIn(outcome.logs ?? [], account)
      .map(({ depositId, to, ...funds }): Payout => ({ kind: 'refund', id: `${depositId}`, to, funds, outcome }))
    const orders = calls
      .flatMap((it) => orderIn(it) ?? bridges.orderIn(it) ?? [])
      .filter(({ payer }) => lower(payer) === account)
    return [...refunds, ...orders.flatMap((order) => paidOrder(order, contractVersion, outcome))]
  })
}
