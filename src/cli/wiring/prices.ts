import type { Gate } from '../../domain/gate.ts'
import type { Foundation } from './core.ts'

export function priceGates(_foundation: Foundation): Gate[] {
  return []
}
