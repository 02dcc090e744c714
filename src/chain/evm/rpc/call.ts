import type { Waiter } from './budget.ts'
import { shapeOf } from './refused-methods.ts'

/** `params` is first called when the call has its turn. */
export type RpcCall = Waiter & { method: string; shape: string; params(): unknown }

/** Evaluates `params` once, however often the call is tried. */
export function rpcCall(method: string, params: unknown, priority: Waiter['priority']): RpcCall {
  let known = params
  const evaluated = (): unknown => {
    if (typeof known === 'function') known = known()
    return known
  }
  return { method, shape: shapeOf(method, params), params: evaluated, priority, since: performance.now() }
}
