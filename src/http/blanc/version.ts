import { appFeeOperations } from '../intent-api/app-fees.ts'
import { cancelOperation } from '../intent-api/cancel.ts'
import { chainsOperation } from '../intent-api/chains.ts'
import { eventsOperation } from '../intent-api/events.ts'
import { liquidityOperation, splitOperation } from '../intent-api/liquidity.ts'
import { listOperation } from '../intent-api/list.ts'
import type { ApiVersion } from '../intent-api/operation.ts'
import { statusOperation } from '../intent-api/status.ts'
import { caip2 } from './chain-style.ts'
import { errorBody, errorSchema } from './errors.ts'
import { estimateOperation } from './estimate.ts'
import { portfolio } from './portfolio.ts'
import { draftQuoteOperation, quoteOperation } from './quote.ts'
import { statusView } from './status.ts'
import { draftSubmitOperation, submitOperation } from './submit.ts'

export const blanc: ApiVersion = {
  id: '2026-04.blanc',
  name: 'blanc',
  errorSchema,
  errorBody,
  operations: [
    quoteOperation,
    submitOperation,
    statusOperation('/intents/{id}', statusView),
    eventsOperation('/intents/{id}/events', statusView),
    cancelOperation('/intents/{id}/cancel'),
    listOperation('/intents'),
    estimateOperation,
    splitOperation('/intents/splits'),
    liquidityOperation,
    chainsOperation(caip2),
    portfolio,
    ...appFeeOperations(caip2),
    draftQuoteOperation,
    draftSubmitOperation,
  ],
}
