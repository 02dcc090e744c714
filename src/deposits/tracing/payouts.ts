import { type Address, decodeFunctionData, type Hex } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { outcomesIn } from '../../chain/evm/outcomes.ts'
import { minedReceipt } from '../../chain/evm/receipts.ts'
import { chainUnavailable } from '../../chain/evm/rpc/errors.ts'
import type { Outcome } from '../../domain/action.ts'
import { lower } from '../../domain/address.ts'
import { type Call, type Delivery, decodeTerms, type Order, type Terms, type TokenAmount } from '../../domain/order.ts'
import { eventsIn } from '../../layers/bridge/events.ts'
import { oftArbiterAbi } from '../../protocol/v1/abi/bridges.ts'
import { escrowAbi, treasuryAbi } from '../../protocol/v1/abi/core.ts'
import { depositAccountAbi } from '../../protocol/v1/abi/deposits.ts'
import { bridgeAddresses } from '../../protocol/v1/deploy/bridges.ts'

type Paid = { funds: TokenAmount; outcome: Outcome }
export type PaidRefund = Paid & { kind: 'refund'; id: string; to: Address }
/** `id` is its intent's. */
export type PaidOrder = Paid & { kind: 'order'; id: string; delivery: Delivery; terms: Terms }

/** Funds that the treasury had a deposit account pay out. */
export type Payout = PaidRefund | PaidOrder

/** Both bridge arbiters have the same function. */
const arbitersAbi = [...escrowAbi, ...oftArbiterAbi]

function orderIn(chain: Chain, { to, data }: Call): Order | undefined {
  if (![chain.contracts.escrow, ...Object.values(bridgeAddresses())].includes(lower(to))) return undefined
  const { functionName, args } = decodeFunctionData({ abi: arbitersAbi, data })
  return ['open', 'settle', 'bridge'].includes(functionName) ? (args?.[0] as Order) : undefined
}

function lowered({ token, amount }: TokenAmount): TokenAmount {
  return { token: lower(token), amount }
}

function paidOrder({ payer, nonce, inputs: [input], mandate }: Order, outcome: Outcome): PaidOrder[] {
  const { target, destOps, minGas } = mandate
  const terms = decodeTerms(mandate.terms)
  if (!terms || !input) return []
  const delivery: Delivery = {
    payer: lower(payer),
    nonce,
    minGas,
    terms: mandate.terms,
    target: { ...target, recipient: lower(target.recipient), tokenOut: target.tokenOut.map(lowered) },
    destOps: { ...destOps, ops: destOps.ops.map((call) => ({ ...call, to: lower(call.to) })) },
  }
  return [{ kind: 'order', id: `${nonce}`, funds: lowered(input), delivery, terms, outcome }]
}

/** What one transaction paid out of an account. Its calldata holds each whole order, which no log does. */
export async function payoutsIn(chain: Chain, txHash: Hex, account: Address): Promise<Payout[]> {
  const { treasury } = chain.contracts
  const [receipt, transaction] = await Promise.all([
    minedReceipt(chain, txHash),
    chain.rpc.request('eth_getTransactionByHash', [txHash]),
  ])
  if (!receipt || !transaction) throw chainUnavailable(chain.id)
  // Otherwise it was the recipient's own withdrawal.
  if (transaction.to?.toLowerCase() !== treasury) return []
  const call = decodeFunctionData({ abi: treasuryAbi, data: transaction.input })
  const actions = call.functionName === 'run' ? call.args[0] : []
  const outcomes = outcomesIn(
    receipt,
    treasury,
    actions.map(({ id }) => ({ id, keepLogs: true })),
  )
  return actions.flatMap(({ id, calls }): Payout[] => {
    const outcome = outcomes.get(id)
    if (!outcome?.ok) return []
    const own = outcome.logs?.filter(({ address }) => address === account) ?? []
    const refunds = eventsIn(own, depositAccountAbi, 'DepositRefunded').map(
      ({ args }): Payout => ({
        kind: 'refund',
        id: `${args.depositId}`,
        to: lower(args.to),
        funds: lowered(args),
        outcome,
      }),
    )
    const orders = calls.flatMap((it) => orderIn(chain, it) ?? []).filter(({ payer }) => lower(payer) === account)
    return [...refunds, ...orders.flatMap((order) => paidOrder(order, outcome))]
  })
}
