import { toCaip2 } from '../domain/chain-id.ts'
import type { Deposit, Problem } from '../domain/deposit.ts'
import type { DepositByAsset, DepositByToken, TypedData } from '../domain/events.ts'
import type { SettlementLayer } from '../domain/order.ts'
import type { Rejection } from './policy.ts'

type Named<Transfer> = Pick<Deposit, 'account'> & { deposit: Transfer }

export function byToken({ account, txHash, chainId, amount, sender, token }: Deposit): Named<DepositByToken> {
  return { account, deposit: { transactionHash: txHash, chain: toCaip2(chainId), token, amount: `${amount}`, sender } }
}

export function byAsset(deposit: Deposit): Named<DepositByAsset> {
  const { token: asset, ...transfer } = byToken(deposit).deposit
  return { account: deposit.account, deposit: { ...transfer, asset } }
}

export function receivedEvent(deposit: Deposit): TypedData {
  return { type: 'deposit-received', data: { account: deposit.account, ...byToken(deposit).deposit } }
}

export function rejectedEvent(deposit: Deposit, { code, message, limits }: Rejection): TypedData {
  return { type: 'deposit-rejected', data: { ...byToken(deposit), errorCode: code, message, limits } }
}

export function failedEvent(deposit: Deposit, { code, message }: Problem, intentId?: string): TypedData {
  return { type: 'bridge-failed', data: { ...byToken(deposit), errorCode: code, message, intentId } }
}

export function errorEvent(deposit: Deposit, message: string): TypedData {
  return { type: 'error', data: { ...byToken(deposit), error: { message }, intentId: deposit.intentId ?? undefined } }
}

/** As the deposit service spells layers. */
export const layerNames = {
  INVENTORY: 'inventory',
  SAME_CHAIN: 'same_chain',
  ACROSS: 'across',
  OFT: 'layerzero',
} as const satisfies Record<SettlementLayer, string>
