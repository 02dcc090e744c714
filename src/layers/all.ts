import type { Config } from '../config/schema.ts'
import type { SettlementLayer } from '../domain/order.ts'
import type { Database } from '../store/database.ts'
import { acrossLayer } from './across/layer.ts'
import type { Bridge, Trackers } from './bridge/bridge.ts'
import type { LayerOverBridge } from './bridge/layer.ts'
import { inventoryLayer } from './inventory/layer.ts'
import type { Layer } from './layer.ts'
import { oftLayer } from './oft/layer.ts'

export const allBridges: readonly LayerOverBridge[] = [acrossLayer, oftLayer]
export const allLayers: readonly Layer[] = [inventoryLayer, ...allBridges]

export function bridgeNamed(layer: SettlementLayer): LayerOverBridge | undefined {
  return allBridges.find(({ name }) => name === layer)
}

/** The bridges that the config turns on. */
export function configuredBridges(config: Config): Bridge[] {
  return allBridges.flatMap(({ configured }) => configured(config) ?? [])
}

export function createTrackers(deps: { config: Config; db: Database }): Trackers {
  return Object.fromEntries(allBridges.map(({ name, tracker }) => [name, tracker(deps)])) as Trackers
}
