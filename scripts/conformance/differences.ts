import type { Difference } from './difference.ts'

const [alps, blanc] = [['alps.json'], ['blanc.json']]
const ownLayer = {
  kind: 'value',
  ours: 'INVENTORY',
  standIn: 'ACROSS',
  reason: "A fill from the operator's inventory is named INVENTORY, and never after a bridge that it does not use.",
} as const
const filled = {
  kind: 'value',
  ours: 'FILLED',
  standIn: 'PENDING',
  reason: 'FILLED, which the specs once had and clients still know, says that the funds have arrived.',
} as const
const unprocessable = {
  kind: 'status',
  status: 422,
  checkAs: 400,
  reason: 'A well-formed request that cannot be served is a 422.',
} as const
const unauthenticated = {
  kind: 'status',
  status: 401,
  checkAs: 403,
  reason: 'A missing or unknown key is a 401.',
} as const

/** Every way in which Belay knowingly departs from the vendor's specs. The check fails if one stops occurring. */
export const differences: Difference[] = [
  {
    ...ownLayer,
    specs: alps,
    operations: ['POST /intents/route'],
    path: 'intentOp.elements.*.mandate.qualifier.settlementContext.settlementLayer',
  },
  { ...ownLayer, specs: alps, operations: ['GET /intent-operation/{id}'], path: 'details.settlementLayer' },
  {
    ...ownLayer,
    specs: blanc,
    operations: ['POST /quotes', 'POST /quotes/estimate'],
    path: 'routes.*.settlementLayer',
  },
  { ...ownLayer, specs: blanc, operations: ['GET /intents/{id}'], path: 'details.settlementLayer' },
  { ...filled, specs: alps, operations: ['GET /intent-operation/{id}'], path: 'status' },
  { ...filled, specs: alps, operations: ['GET /intent-operations'], path: 'data.*.status' },
  { ...filled, specs: blanc, operations: ['GET /intents/{id}'], path: 'status' },
  { ...filled, specs: blanc, operations: ['GET /intents'], path: 'data.*.status' },
  { ...unprocessable, specs: alps, operations: ['POST /intents/route', 'POST /intent-operations'] },
  { ...unprocessable, specs: blanc, operations: ['POST /quotes', 'POST /intents'] },
  { ...unauthenticated, specs: alps, operations: ['GET /intent-operation/{id}'] },
  { ...unauthenticated, specs: blanc, operations: ['GET /intents/{id}'] },
  {
    kind: 'value',
    specs: [...alps, ...blanc],
    operations: ['GET /app-fees/withdrawal-targets'],
    path: 'targets.*.tokens.*.symbol',
    ours: 'DAI',
    standIn: 'USDC',
    reason: 'App fees are paid in any dollar token that the treasury stocks.',
  },
  {
    kind: 'never-fails',
    specs: alps,
    operations: ['GET /chains'],
    reason: "It takes no key and no input, and an unknown version is refused in the newest version's envelope.",
  },
]
