import { type Address, formatUnits } from 'viem'
import { z } from 'zod'
import { type Chains, findToken } from '../../chain/evm/chain.ts'
import type { Config } from '../../config/schema.ts'
import type { Amount } from '../../console/wire.ts'
import type { Database } from '../../store/database.ts'
import { listProjects } from '../../store/projects.ts'
import { wholeNumber } from '../intent-api/fields.ts'
import { type Declare, type HttpOperation, operationsOn } from '../operation.ts'

export type AdminDeps = { db: Database; chains: Chains; config: Config }

export type AdminOperation = HttpOperation<AdminDeps>
export const operation: Declare<AdminDeps> = operationsOn()

export const pageSize = 50

/** A blank parameter is a missing one. */
export function optional<Value>(schema: z.ZodType<Value>): z.ZodType<Value | undefined> {
  return z.preprocess((given) => (typeof given === 'string' ? given.trim() || undefined : given), schema.optional())
}

/** One of the words, in any case. */
export function choice<Word extends string>(words: readonly Word[]): z.ZodType<Word | undefined> {
  const spelt = (given: unknown): unknown => words.find((word) => word.toLowerCase() === String(given).toLowerCase())
  return optional(z.preprocess(spelt, z.enum(words, `must be one of ${words.join(', ')}`)))
}

export const cursor = optional(wholeNumber(1))

export async function projectNames(db: Database): Promise<(id: string) => string> {
  const names = new Map((await listProjects(db)).map(({ id, name }) => [id, name]))
  return (id) => names.get(id) ?? id
}

/** A token that the config does not list is shown by its address, in base units. */
export function amountOf(chains: Chains, held: { chainId: number; token: Address; amount: bigint }): Amount {
  const chain = chains.get(held.chainId)
  const { symbol, decimals } = (chain && findToken(chain, held.token)) ?? { symbol: held.token, decimals: 0 }
  return { chainId: held.chainId, symbol, amount: formatUnits(held.amount, decimals) }
}
