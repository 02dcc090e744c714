import { refusalByBudget } from '../../chain/evm/gas/refusal.ts'
import type { Gate } from '../../domain/gate.ts'
import { requesterOf } from '../../domain/requester.ts'
import type { Layer } from '../layer.ts'
import { createAttestations } from './attestation/collect.ts'
import { auditSettlement } from './audit/audit.ts'
import { inventoryPlanner } from './planner/planner.ts'
import { sameChainSettler } from './same-chain.ts'
import { fillRecheck } from './settler/fill-recheck.ts'
import { inventorySettler } from './settler/inventory-settler.ts'

export const inventoryLayer: Layer = {
  create({ config, db, chains, keys, lanes, spread, log }) {
    const attest = createAttestations({ chains, attesters: config.attestation.attesters, ownKeys: keys.attesters, log })
    const closuresOn = lanes.closuresOn.bind(lanes)
    const overBudget: Gate = (route) => refusalByBudget({ db, config }, requesterOf(route))
    return {
      planner: inventoryPlanner({ db, config, spread }),
      settlers: {
        INVENTORY: inventorySettler({ db, chains, credit: config.credit, overBudget, attest, closuresOn, log }),
        SAME_CHAIN: sameChainSettler(chains),
      },
    }
  },
  audit: auditSettlement,
  recheck: fillRecheck,
}
