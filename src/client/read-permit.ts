import { type Address, type Hex, hashTypedData, type TypedDataDefinition } from 'viem'
import { lower } from '../domain/address.ts'
import type { Op, Order, TokenAmount } from '../domain/order.ts'
import { type PermitTypedData, permitTypedData } from '../protocol/v1/order/typed-data.ts'
import { UnsafeQuoteError } from './errors.ts'

/** One origin's message. `typedData` is built from `order`, so what is checked is what is signed. */
export type Permit = { chainId: number; spender: Address; order: Order; typedData: PermitTypedData }

type WireToken = { token: Address; amount: string }
type WireOp = { vt: Hex; ops: { to: Address; value: string; data: Hex }[] }
type WirePermit = {
  domain: { chainId: number }
  message: {
    permitted: WireToken[]
    spender: Address
    nonce: string
    deadline: string
    mandate: {
      target: { recipient: Address; tokenOut: WireToken[]; targetChain: string; fillExpiry: string }
      minGas: string
      originOps: WireOp
      destOps: WireOp
    }
  }
}

function toAmounts(tokens: WireToken[]): TokenAmount[] {
  return tokens.map(({ token, amount }) => ({ token: lower(token), amount: BigInt(amount) }))
}

function toOp({ vt, ops }: WireOp): Op {
  return { vt, ops: ops.map(({ to, value, data }) => ({ to: lower(to), value: BigInt(value), data: lower(data) })) }
}

function rebuild({ domain, message }: WirePermit, payer: Address, terms: Hex): Permit {
  const { target, minGas, originOps, destOps } = message.mandate
  const order: Order = {
    payer,
    nonce: BigInt(message.nonce),
    deadline: BigInt(message.deadline),
    inputs: toAmounts(message.permitted),
    mandate: {
      target: {
        recipient: lower(target.recipient),
        tokenOut: toAmounts(target.tokenOut),
        targetChain: BigInt(target.targetChain),
        fillExpiry: BigInt(target.fillExpiry),
      },
      minGas: BigInt(minGas),
      originOps: toOp(originOps),
      destOps: toOp(destOps),
      terms,
    },
  }
  const [chainId, spender] = [Number(domain.chainId), lower(message.spender)]
  return { chainId, spender, order, typedData: permitTypedData(order, chainId, spender) }
}

/** Reads a server's typed data, which must be Permit2's message with Belay's mandate and these very terms. */
export function readPermit(given: unknown, payer: Address, terms: Hex): Permit {
  let cause: unknown
  try {
    const permit = rebuild(given as WirePermit, payer, terms)
    if (hashTypedData(given as TypedDataDefinition) === hashTypedData(permit.typedData)) return permit
  } catch (error) {
    cause = error
  }
  throw new UnsafeQuoteError("The typed data is not a Permit2 message with Belay's mandate and the quoted terms.", {
    cause,
  })
}
