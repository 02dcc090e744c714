import type { Kit } from './kit.ts'

export function walletTables(_kit: Kit) {
  return {}
}
