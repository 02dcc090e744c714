import type { Kit } from './kit.ts'

export function depositTables(_kit: Kit) {
  return {}
}
