import { BelayError } from '../../domain/errors.ts'
import type { Route } from '../../domain/route.ts'
import { formatPath } from '../../domain/text.ts'
import { showIntentOp } from './intent-op.ts'

function isScalar(value: unknown): value is string | number {
  return typeof value === 'string' || typeof value === 'number'
}

/** The path of the first difference in meaning. Case, key order, unknown keys and `1` for `"1"` make none. */
function firstDifference(quoted: unknown, echoed: unknown, path: PropertyKey[]): PropertyKey[] | undefined {
  if (isScalar(quoted))
    return isScalar(echoed) && String(quoted).toLowerCase() === String(echoed).toLowerCase() ? undefined : path
  if (typeof quoted !== 'object' || quoted === null) return quoted === (echoed ?? undefined) ? undefined : path
  if (typeof echoed !== 'object' || echoed === null) return path
  const isList = Array.isArray(quoted)
  if (isList && !(Array.isArray(echoed) && echoed.length === quoted.length)) return path
  for (const [key, value] of Object.entries(quoted)) {
    const found = firstDifference(value, (echoed as Record<string, unknown>)[key], [
      ...path,
      isList ? Number(key) : key,
    ])
    if (found) return found
  }
  return undefined
}

/** Only the stored quote is ever executed. This keeps a client from believing that its own changes were. */
export function checkEcho(route: Route, signedIntentOp: unknown): void {
  const path = firstDifference(showIntentOp(route), signedIntentOp, ['signedIntentOp'])
  if (!path) return
  throw new BelayError('invalid-request', 'It differs from the quote. Send the intentOp back unchanged.', {
    field: formatPath(path),
    context: { reason: 'altered-echo' },
  })
}
