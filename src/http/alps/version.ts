import { appFeeOperations } from '../intent-api/app-fees.ts'
import { cancelOperation } from '../intent-api/cancel.ts'
import { chainsOperation } from '../intent-api/chains.ts'
import { liquidityOperation, splitOperation } from '../intent-api/liquidity.ts'
import { listOperation } from '../intent-api/list.ts'
import type { ApiVersion } from '../intent-api/operation.ts'
import { statusOperation } from '../intent-api/status.ts'
import { numeric } from './chain-style.ts'
import { errorBody, errorSchema } from './errors.ts'
import { portfolio } from './portfolio.ts'
import { quoteOperation } from './quote.ts'
import { statusView } from './status.ts'
import { submitOperation } from './submit.ts'

export const alps: ApiVersion = {
  id: '2026-01.alps',
  name: 'alps',
  deprecatedAt: Date.parse('2026-04-01T00:00:00Z') / 1000,
  errorSchema,
  errorBody,
  operations: [
    quoteOperation,
    submitOperation,
    statusOperation('/intent-operation/{id}', statusView),
    cancelOperation('/intent-operation/{id}/cancel'),
    listOperation('/intent-operations'),
    splitOperation('/intents/split'),
    liquidityOperation,
    chainsOperation(numeric),
    portfolio,
    ...appFeeOperations(numeric),
  ],
}
