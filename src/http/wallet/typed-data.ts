import { type Hex, hashTypedData, type TypedDataDefinition } from 'viem'
import { z } from 'zod'
import { asBelayError, BelayError } from '../../domain/errors.ts'

/** Hashing takes the main thread, and each struct's hash covers the definitions of all the structs inside it. */
const most = { bytes: 64 * 1024, types: 32, typeBytes: 8 * 1024, values: 1000 }

const field = 'signatureRequest.data'

const typeList = z.record(z.string(), z.array(z.object({ name: z.string(), type: z.string() })))

function refuseOver(size: number, limit: number, unit: string): void {
  if (size <= limit) return
  const context = { reason: 'typed-data-limit' }
  throw new BelayError('invalid-request', `The typed data is over the limit of ${limit} ${unit}.`, { field, context })
}

/** Follows the types as hashing does, since types that name one field twice multiply a small message. */
function checkSize(data: Record<string, unknown>): void {
  const bytesOf = (value: unknown): number => Buffer.byteLength(JSON.stringify(value))
  refuseOver(bytesOf(data), most.bytes, 'bytes')
  refuseOver(bytesOf(data.types ?? {}), most.typeBytes, 'bytes of types')
  const types = new Map(Object.entries(typeList.parse(data.types ?? {})))
  refuseOver(types.size, most.types, 'types')
  let [values, bytes] = [0, 0]
  const visit = (type: string, value: unknown): void => {
    refuseOver(++values, most.values, 'values')
    const members = types.get(type)
    if (members) for (const member of members) visit(member.type, (value as Record<string, unknown>)[member.name])
    else if (type.endsWith(']'))
      for (const item of value as unknown[]) visit(type.slice(0, type.lastIndexOf('[')), item)
    else bytes += value === undefined ? 0 : bytesOf(value)
    refuseOver(bytes, most.bytes, 'bytes')
  }
  if (data.domain) visit('EIP712Domain', data.domain)
  if (data.primaryType !== 'EIP712Domain') visit(String(data.primaryType), data.message)
}

/** The EIP-712 hash of data that a client supplies. */
export function hashClientTypedData(data: Record<string, unknown>): Hex {
  try {
    checkSize(data)
    return hashTypedData(data as unknown as TypedDataDefinition)
  } catch (cause) {
    throw asBelayError(cause) ?? new BelayError('invalid-request', 'This is not valid EIP-712 data.', { field, cause })
  }
}
