import type { Kit } from './kit.ts'

export function appFeeTables(_kit: Kit) {
  return {}
}
