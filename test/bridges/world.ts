import { arbitrum, base } from '../support/chains.ts'
import { dialects } from '../support/databases.ts'
import { startWorld } from '../support/world.ts'
import { type Across, startAcross } from './across-network.ts'
import { type LayerZero, startLayerZero } from './layerzero-network.ts'

/** Two chains with both bridges between them, on PostgreSQL if there is one. The caller stops `world` and `across`. */
export async function startBridgedWorld() {
  let across: Across
  let layerZero: LayerZero
  const world = await startWorld({
    chainIds: [base, arbitrum],
    dialect: dialects.at(-1),
    async configure(config, devnet) {
      across = await startAcross(config, devnet)
      layerZero = await startLayerZero(config, devnet)
    },
  })
  return { world, across, layerZero }
}
