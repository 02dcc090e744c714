import type { BelayError } from './errors.ts'
import type { Route } from './route.ts'

/** Says why a route must not be served now. Each gate is asked at the quote, and again at the submit. */
export type Gate = (route: Route) => Promise<BelayError | undefined>

/** The refusal of the first gate that has one. */
export async function refusalAt(gates: readonly Gate[], route: Route): Promise<BelayError | undefined> {
  return (await Promise.all(gates.map((gate) => gate(route)))).find((refusal) => refusal !== undefined)
}
