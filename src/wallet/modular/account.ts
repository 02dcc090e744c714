import { type Address, decodeFunctionResult, encodeFunctionData, type Hex, numberToHex } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { readMany } from '../../chain/evm/multicall.ts'
import { BelayError } from '../../domain/errors.ts'
import type { Capabilities } from '../capabilities.ts'
import type { Subject } from '../deps.ts'
import { modularAbi as abi, ownerEntityId, type Validation } from './encoding.ts'

/** The delegate that clients mean by `ModularAccountV2`. */
export const modularDelegate: Address = '0x69007702764179f14f51cdce752f4f775d74e139'

/** The variants that have an owner built in. The others sign in whatever way their modules want. */
const semiModularId = /^alchemy\.sma-(bytecode|storage|7702)\.1\./
const validatesOperations = 1

/** Undefined if the call fails or its answer has another shape. The code is anyone's, so it shares no call. */
async function ask<Answer>(
  chain: Chain,
  to: Address,
  data: Hex,
  decode: (data: Hex) => Answer,
): Promise<Answer | undefined> {
  const { results } = await readMany(chain, [{ to, data }])
  try {
    return decode(results[0] ?? '0x')
  } catch {
    return undefined
  }
}

/** For an address that has code. It is taken at its word, since an account that lies gains only what any EOA can do. */
export async function isModularAccount(chain: Chain, address: Address, delegate?: Address): Promise<boolean> {
  if (delegate === modularDelegate) return true
  const call = { abi, functionName: 'accountId' } as const
  // A lagging node may not know of the delegation yet, and it does know the delegate.
  const id = await ask(chain, delegate ?? address, encodeFunctionData(call), (data) =>
    decodeFunctionResult({ ...call, data }),
  )
  return semiModularId.test(id ?? '')
}

export function refuseOwnSessions(field: string): BelayError {
  const message =
    "A Modular Account keeps its own session keys. Install one with the account's installValidation, and name it with the context 0x02 ‖ isGlobal ‖ entityId."
  return new BelayError('unsupported-option', message, { field })
}

function checkDelegate(asked: Address | undefined, delegate: Address | undefined): void {
  if (asked === undefined || asked === modularDelegate || asked === delegate) return
  const message = 'A Modular Account keeps its code. Leave the delegation out, or undelegate the account first.'
  throw new BelayError('unsupported-option', message, { field: 'capabilities.eip7702Auth.delegation' })
}

/** The owner's validation, or the installed one that the request names. */
export async function readValidation(
  { chain, sender }: Subject,
  delegate: Address | undefined,
  { session, delegation }: Capabilities,
): Promise<Validation> {
  const field = 'capabilities.permissions'
  checkDelegate(delegation, delegate)
  if (session && !('entityId' in session)) throw refuseOwnSessions(field)
  const entityId = session ? Number(session.entityId) : ownerEntityId
  // The account finds a validation by its entity id alone, so the module's address is left zero.
  const call = { abi, functionName: 'getValidationData', args: [numberToHex(entityId, { size: 24 })] } as const
  const found = await ask(chain, sender, encodeFunctionData(call), (data) => decodeFunctionResult({ ...call, data }))
  if (!found)
    throw new BelayError('unsupported-option', `${sender} does not answer as a Modular Account on chain ${chain.id}.`, {
      field: 'from',
    })
  if (entityId !== ownerEntityId && !(found.flags & validatesOperations))
    throw new BelayError('not-found', `${sender} has no key with entity id ${entityId} on chain ${chain.id}.`, {
      field,
    })
  return { entityId, isGlobal: session?.isGlobal ?? true, hasExecutionHooks: found.executionHooks.length > 0 }
}
