import type { Kit } from './kit.ts'

export function webhookTables(_kit: Kit) {
  return {}
}
