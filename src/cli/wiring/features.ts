import { booksFeature } from './books.ts'
import { bridgesFeature } from './bridges.ts'
import { consoleFeature } from './console.ts'
import { depositsFeature } from './deposits.ts'
import type { Feature } from './feature.ts'
import type { Core } from './foundation.ts'
import { gasFeature } from './gas.ts'
import { intentApiFeature } from './intent-api.ts'
import { operationsFeature } from './operations.ts'
import { settlementFeature } from './settlement.ts'
import { walletFeature } from './wallet.ts'
import { webhooksFeature } from './webhooks.ts'

/** Where two features have a path in common, the earlier one serves it. */
export function createFeatures(core: Core): Feature[] {
  return [
    operationsFeature,
    consoleFeature,
    settlementFeature,
    gasFeature,
    bridgesFeature,
    intentApiFeature,
    walletFeature,
    webhooksFeature,
    depositsFeature,
    booksFeature,
  ].map((create) => create(core))
}
