import { acrossTables } from './across.ts'
import { appFeeTables } from './app-fees.ts'
import { bookTables } from './books.ts'
import { depositTables } from './deposits.ts'
import { followingTables } from './following.ts'
import { intentTables } from './intents.ts'
import { type Kit, postgresKit, sqliteKit } from './kit.ts'
import { projectTables } from './projects.ts'
import { rebalancingTables } from './rebalancing.ts'
import { recoveryTables } from './recovery.ts'
import { sendingTables } from './sending.ts'
import { walletTables } from './wallet.ts'
import { webhookTables } from './webhooks.ts'

// Drizzle infers every row type from these declarations, so the table functions have no written return type.
function declareTables(kit: Kit) {
  return {
    ...projectTables(kit),
    ...intentTables(kit),
    ...sendingTables(kit),
    ...appFeeTables(kit),
    ...walletTables(kit),
    ...depositTables(kit),
    ...webhookTables(kit),
    ...rebalancingTables(kit),
    ...acrossTables(kit),
    ...recoveryTables(kit),
    ...bookTables(kit),
    ...followingTables(kit),
  }
}

export type Tables = ReturnType<typeof declareTables>

export const sqliteTables: Tables = declareTables(sqliteKit)
export const postgresTables: Tables = declareTables(postgresKit)
