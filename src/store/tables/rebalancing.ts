import type { Kit } from './kit.ts'

export function rebalancingTables(_kit: Kit) {
  return {}
}
