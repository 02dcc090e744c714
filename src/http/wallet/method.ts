import type { Address } from 'viem'
import type { z } from 'zod'
import { requireChain } from '../../chain/evm/chain.ts'
import type { Scope } from '../../domain/project.ts'
import type { Subject, WalletDeps } from '../../wallet/deps.ts'
import { parseInput } from '../body.ts'

export type Invocation = {
  deps: WalletDeps
  projectId: string
  params: unknown[]
  /** Of the URL, where it names one. */
  chainId: number
  subject(chainId: number, sender: Address): Subject
}

/** Bigints in a result go out as hex quantities. */
export type Method = { scope: Scope; run(invocation: Invocation): Promise<unknown> }

export function invocationOf(deps: WalletDeps, projectId: string, params: unknown[], chainId: number): Invocation {
  const subject = (chainId: number, sender: Address): Subject => ({
    projectId,
    chain: requireChain(deps.chains, chainId, 'chainId'),
    sender,
  })
  return { deps, projectId, params, chainId, subject }
}

/** A method whose first parameter has this schema. */
export function method<Schema extends z.ZodType>(
  scope: Scope,
  schema: Schema,
  run: (input: z.output<Schema>, invocation: Invocation) => Promise<unknown>,
): Method {
  return { scope, run: async (invocation) => run(parseInput(schema, invocation.params[0]), invocation) }
}
